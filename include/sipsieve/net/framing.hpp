#pragma once

#include <cstddef>
#include <string_view>

#include "sipsieve/net/buffer.hpp"

namespace sipsieve::net {

// What is past this in one message is not kept.
inline constexpr std::size_t kMaxMessage = 65535;

// Where a framer puts what it finds in a stream. The fuzz targets have one of their own.
class Framed {
 public:
  virtual ~Framed() = default;
  virtual BufferPool::Lease lend() = 0;
  // A whole message, or the start of one that could not be finished.
  virtual void message(std::string_view bytes) = 0;
  // One record, keep-alive or control frame.
  virtual void opaque() = 0;
  // Bytes that are none of these. However many, they count once for each segment.
  virtual void junk() = 0;
  virtual void over_cap() = 0;
};

}  // namespace sipsieve::net
