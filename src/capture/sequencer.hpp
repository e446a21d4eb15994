#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>

#include "sipsieve/net/buffer.hpp"
#include "sipsieve/net/bytes.hpp"

namespace sipsieve::capture {

// Puts one direction of a TCP connection in order, each byte once. A `reader` has:
//   read(bytes)       the next bytes
//   skip(count)       this many bytes will never be read; zero if it is not known how many
//   read_late(bytes)  bytes from before the last that was read, too late to be put in order
class Sequencer {
 public:
  enum class Outcome : std::uint8_t { taken, repeated, over_cap };

  bool started() const { return next_ != 0; }
  bool waiting() const { return held_ != nullptr; }

  // The first byte will have this number. Without it, the first segment that is seen is the start.
  void start(std::uint32_t sequence);
  // `missing` bytes follow `bytes` but were not captured.
  Outcome add(std::uint32_t sequence, std::string_view bytes, std::uint32_t missing,
              net::BufferPool& pool, auto& reader);
  // The other side has everything before this number: a gap before it was the capture's loss.
  void acknowledge(std::uint32_t sequence, auto& reader);
  // Stops waiting for gaps to fill.
  void flush(auto& reader);

 private:
  // A segment further than this from the next byte is taken for a new start.
  static constexpr std::uint64_t kReach = 1 << 20;
  static constexpr std::size_t kMaxHeldBytes = std::size_t{256} << 10;
  static constexpr std::size_t kMaxHeldSegments = 1024;

  std::uint64_t offset_of(std::uint32_t sequence) const;
  void join(std::uint32_t sequence);
  void take_late(std::uint64_t offset, std::string_view bytes, auto& reader);
  void drain(std::uint64_t skip_up_to, auto& reader);

  // Offsets are sequence numbers that do not wrap.
  std::uint64_t next_ = 0;
  // Bytes that were passed over unseen. A sender must not be able to hide behind a false gap.
  std::uint64_t hole_begin_ = 0;
  std::uint64_t hole_end_ = 0;
  net::BufferPool::Lease held_;
};

inline void Sequencer::start(std::uint32_t sequence) {
  next_ = (std::uint64_t{1} << 32) + sequence;
  hole_begin_ = hole_end_ = 0;
}

inline void Sequencer::join(std::uint32_t sequence) {
  start(sequence);
  hole_begin_ = next_ - kReach;
  hole_end_ = next_;
}

inline std::uint64_t Sequencer::offset_of(std::uint32_t sequence) const {
  return next_ + static_cast<std::int32_t>(sequence - static_cast<std::uint32_t>(next_));
}

Sequencer::Outcome Sequencer::add(std::uint32_t sequence, std::string_view bytes,
                                  std::uint32_t missing, net::BufferPool& pool, auto& reader) {
  if (!started() || offset_of(sequence) + kReach - next_ > 2 * kReach) {
    flush(reader);
    reader.skip(0);
    join(sequence);
  }
  const std::uint64_t offset = offset_of(sequence);
  // With its segments cut short, a stream is all gaps and there is nothing to wait for.
  if (offset > next_ && missing > 0) drain(offset, reader);
  if (offset > next_) {
    if (!held_) held_ = pool.lend();
    held_->place(offset, bytes);
    const bool fits =
        held_->bytes().size() <= kMaxHeldBytes && held_->pieces().size() <= kMaxHeldSegments;
    if (!fits) flush(reader);
    return fits ? Outcome::taken : Outcome::over_cap;
  }

  const Outcome outcome = offset < next_ ? Outcome::repeated : Outcome::taken;
  take_late(offset, bytes, reader);
  const std::string_view fresh = net::after(bytes, next_ - offset);
  next_ += fresh.size();
  if (!fresh.empty()) reader.read(fresh);
  drain(offset + bytes.size() + missing, reader);
  return outcome;
}

void Sequencer::take_late(std::uint64_t offset, std::string_view bytes, auto& reader) {
  const std::uint64_t begin = std::max(offset, hole_begin_);
  const std::uint64_t end = std::min(offset + bytes.size(), hole_end_);
  // One byte is a keep-alive probe.
  if (begin >= end || bytes.size() == 1) return;
  reader.read_late(bytes.substr(begin - offset, end - begin));
  if (end == hole_end_) {
    hole_end_ = begin;
  } else if (begin == hole_begin_) {
    hole_begin_ = end;
  }
}

// Reads the held pieces that have become next, passing over any gap before `skip_up_to`.
void Sequencer::drain(std::uint64_t skip_up_to, auto& reader) {
  const auto skip_to = [&](std::uint64_t offset) {
    if (offset > next_) reader.skip(offset - std::exchange(next_, offset));
  };
  if (held_) {
    std::size_t done = 0;
    for (const net::Buffer::Piece& piece : held_->pieces()) {
      if (piece.offset > std::max(next_, skip_up_to)) break;
      skip_to(piece.offset);
      const std::string_view fresh = net::after(held_->bytes(piece), next_ - piece.offset);
      next_ += fresh.size();
      if (!fresh.empty()) reader.read(fresh);
      ++done;
    }
    held_->drop_pieces(done);
    if (held_->pieces().empty()) held_.reset();
  }
  skip_to(skip_up_to);
}

void Sequencer::acknowledge(std::uint32_t sequence, auto& reader) {
  if (!held_) return;
  const std::uint64_t offset = offset_of(sequence);
  if (offset < held_->pieces().front().offset || offset > next_ + 2 * kReach) return;
  drain(std::min(offset, held_->pieces().back().offset), reader);
}

void Sequencer::flush(auto& reader) {
  if (!held_) return;
  if (hole_begin_ == hole_end_ || hole_end_ + kReach < next_) hole_begin_ = next_;
  hole_end_ = held_->pieces().back().offset;
  drain(hole_end_, reader);
}

}  // namespace sipsieve::capture
