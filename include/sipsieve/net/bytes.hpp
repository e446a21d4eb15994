#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

// Numbers out of packet bytes. The caller has checked the length.
namespace sipsieve::net {

template <typename Number>
Number read_native(std::string_view bytes, std::size_t at) {
  Number number;
  std::memcpy(&number, bytes.data() + at, sizeof number);
  return number;
}

template <typename Number>
Number read_big(std::string_view bytes, std::size_t at) {
  const auto number = read_native<Number>(bytes, at);
  return std::endian::native == std::endian::big ? number : std::byteswap(number);
}

inline std::uint8_t read8(std::string_view bytes, std::size_t at) { return bytes[at]; }
inline std::uint16_t read16(std::string_view bytes, std::size_t at) {
  return read_big<std::uint16_t>(bytes, at);
}
inline std::uint32_t read32(std::string_view bytes, std::size_t at) {
  return read_big<std::uint32_t>(bytes, at);
}

// What follows the first `count` bytes: nothing, if there are fewer.
inline std::string_view after(std::string_view bytes, std::size_t count) {
  bytes.remove_prefix(count < bytes.size() ? count : bytes.size());
  return bytes;
}

}  // namespace sipsieve::net
