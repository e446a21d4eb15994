#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

#include "sipsieve/base/result.hpp"

struct pcap;

namespace sipsieve::capture {

// libpcap's ring, in blocks that the kernel hands over within a millisecond. It is always opened on
// all interfaces, and its filter picks among them: only so does each frame say which interface it
// crossed and whether this host sent it, and frames of different interfaces stay in order.
class Ring {
 public:
  // The frame has a Linux cooked header, version 2.
  using Handler = std::function<void(std::chrono::nanoseconds unix_time, std::string_view frame)>;

  // Without a bound, libpcap returns only once the ring is empty, which a flood can prevent.
  static constexpr int kFramesPerRead = 256;

  static Result<Ring> open(std::size_t buffer_size);

  int fd() const;
  // Returns the number of frames that it read.
  int read(Handler& handler);
  // Frames that found no room, since the last call.
  std::uint32_t take_dropped();

 private:
  struct ClosePcap {
    void operator()(pcap* handle) const;
  };

  std::unique_ptr<pcap, ClosePcap> handle_;
  std::uint32_t dropped_ = 0;
};

}  // namespace sipsieve::capture
