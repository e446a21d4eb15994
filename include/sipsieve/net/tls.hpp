#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "sipsieve/net/framing.hpp"

namespace sipsieve::net {

// Counts the records in one direction of a TLS connection. Where it has lost its place, it tries
// the start of each segment.
class TlsFramer {
 public:
  void read(std::string_view bytes, Framed& out);

 private:
  std::uint16_t left_ = 0;  // of this record
  std::array<char, 5> header_{};
  std::uint8_t header_size_ = 0;
};

}  // namespace sipsieve::net
