#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "sipsieve/net/framing.hpp"

namespace sipsieve::net {

// Unmasks and joins the frames of RFC 6455, in one direction.
class WebSocketFramer {
 public:
  // Whether these bytes, from the middle of a connection, start a frame that holds text.
  static bool starts_text(std::string_view bytes, bool masked);

  // Whether the next byte belongs to a frame. No SIP message starts as a frame does.
  bool accepts(char byte) const;
  bool in_frame() const { return header_size_ > 0; }
  bool waiting() const { return message_ != nullptr; }

  // Reads up to the end of one frame, and returns the bytes after it.
  std::string_view read(std::string_view bytes, Framed& out);
  // Passes on an unfinished message, and forgets its place in the stream.
  void reset(Framed& out);

 private:
  std::string_view read_header(std::string_view bytes, Framed& out);
  void read_payload(std::string_view payload, Framed& out);
  void finish_message(Framed& out);

  BufferPool::Lease message_;
  std::uint64_t left_ = 0;  // of this frame's payload
  std::array<char, 14> header_{};
  std::uint8_t header_size_ = 0;
  std::uint8_t mask_phase_ = 0;
  bool in_payload_ = false;
  bool in_message_ = false;
};

}  // namespace sipsieve::net
