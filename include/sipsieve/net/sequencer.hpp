#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/net/buffer.hpp"

namespace sipsieve::net {

// Puts one direction of a TCP connection in order, each byte once.
class Sequencer {
 public:
  class Reader {
   public:
    virtual ~Reader() = default;
    virtual void read(std::string_view bytes) = 0;
    // This many bytes will never be read; zero if it is not known how many.
    virtual void skip(std::uint64_t count) = 0;
    // Bytes from before the last that was read, which came too late to be put in order.
    virtual void read_late(std::string_view bytes) = 0;
  };

  enum class Outcome : std::uint8_t { taken, repeated, over_cap };

  bool started() const { return next_ != 0; }
  bool waiting() const { return held_ != nullptr; }

  // The first byte will have this number. Without it, the first segment that is seen is the start.
  void start(std::uint32_t sequence);
  // `missing` bytes follow `bytes` but were not captured.
  Outcome add(std::uint32_t sequence, std::string_view bytes, std::uint32_t missing,
              BufferPool& pool, Reader& reader);
  // The other side has everything before this number: a gap before it was the capture's loss.
  void acknowledge(std::uint32_t sequence, Reader& reader);
  // Stops waiting for gaps to fill.
  void flush(Reader& reader);

 private:
  std::uint64_t offset_of(std::uint32_t sequence) const;
  void join(std::uint32_t sequence);
  void take_late(std::uint64_t offset, std::string_view bytes, Reader& reader);
  void drain(std::uint64_t skip_up_to, Reader& reader);

  // Offsets are sequence numbers that do not wrap.
  std::uint64_t next_ = 0;
  // Bytes that were passed over unseen. A sender must not be able to hide behind a false gap.
  std::uint64_t hole_begin_ = 0;
  std::uint64_t hole_end_ = 0;
  BufferPool::Lease held_;
};

}  // namespace sipsieve::net
