#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/net/framing.hpp"

namespace sipsieve::sip {

// A message up to and with the empty line after its headers. Nothing if that line is not there.
std::string_view head_of(std::string_view bytes);

// Cuts one direction of a stream into messages by Content-Length. A message is passed on when its
// headers are complete, so no body is ever kept. It starts out not knowing its place in the stream.
class Framer {
 public:
  // The next byte is the first of the connection.
  void start() { lost_ = false; }

  bool between_messages() const { return body_left_ == 0 && !head_; }
  bool lost() const { return lost_; }
  bool waiting() const { return head_ != nullptr; }
  bool in_start_line() const { return waiting() && !in_headers_; }
  std::uint32_t body_left() const { return body_left_; }
  // An HTTP message went by, as one does before WebSocket frames.
  bool saw_http() const { return saw_http_; }

  // Reads up to the end of one message or line, and returns the bytes after it.
  std::string_view read(std::string_view bytes, net::Framed& out);
  // Passes over bytes that were not seen; zero is an unknown number of them.
  void skip(std::uint64_t count, net::Framed& out);

 private:
  std::string_view read_blanks(std::string_view bytes, net::Framed& out);
  std::string_view read_first_line(std::string_view bytes, net::Framed& out);
  std::string_view read_headers(std::string_view bytes, net::Framed& out);
  void finish_head(std::string_view head, std::string_view bytes, net::Framed& out);
  void lose();

  net::BufferPool::Lease head_;
  std::uint32_t body_left_ = 0;
  std::uint8_t blanks_ = 0;
  bool in_headers_ = false;
  bool lost_ = true;
  bool saw_http_ = false;
};

}  // namespace sipsieve::sip
