#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "sipsieve/base/text.hpp"

// Searches that look at sixteen bytes at a time. None reads past `end`.
namespace sipsieve::sip {

// The compiler maps this to SSE2, NEON or plain words, whichever the target has.
using Lanes = unsigned char __attribute__((vector_size(16)));
inline constexpr std::ptrdiff_t kLanes = sizeof(Lanes);

inline Lanes load_lanes(const char* at) {
  Lanes lanes;
  std::memcpy(&lanes, at, sizeof lanes);
  return lanes;
}

// The first lane in which a comparison holds, or kLanes.
inline int first_lane(auto comparison) {
#ifdef __SSE2__
  const auto bits = static_cast<unsigned>(_mm_movemask_epi8(std::bit_cast<__m128i>(comparison)));
  return std::countr_zero(bits | 1U << kLanes);
#else
  struct Halves {
    std::uint64_t first, second;
  };
  const auto zeros = [](std::uint64_t half) {
    return std::endian::native == std::endian::little ? std::countr_zero(half)
                                                      : std::countl_zero(half);
  };
  const auto [first, second] = std::bit_cast<Halves>(comparison);
  return first != 0 ? zeros(first) / 8 : 8 + zeros(second) / 8;
#endif
}

// `wanted` takes one byte or sixteen. Returns `end` if there is none.
inline const char* find_byte(const char* at, const char* end, auto wanted) {
  for (; end - at >= kLanes; at += kLanes) {
    const int lane = first_lane(wanted(load_lanes(at)));
    if (lane < kLanes) return at + lane;
  }
  while (at < end && !wanted(static_cast<unsigned char>(*at))) ++at;
  return at;
}

template <unsigned char... kWanted>
inline const char* find_any(const char* at, const char* end) {
  return find_byte(at, end, [](auto bytes) { return ((bytes == kWanted) | ...); });
}

constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

inline bool starts_ignoring_case(std::string_view text, std::string_view start) {
  if (text.size() < start.size()) return false;
  return std::memcmp(text.data(), start.data(), start.size()) == 0 ||
         equal_ignoring_case(text.substr(0, start.size()), start);
}

// The start of the next line that is empty or opens with one of two lower-case letters, and now and
// then of another line.
inline const char* find_line(const char* at, const char* end, unsigned char a, unsigned char b) {
  const auto wanted = [a, b](auto before, auto first) {
    const auto lower = first | 0x20;
    return (before == '\n') & ((lower == a) | (lower == b) | (first <= '\r'));
  };
  for (; end - at > kLanes; at += kLanes) {
    const int lane = first_lane(wanted(load_lanes(at), load_lanes(at + 1)));
    if (lane < kLanes) return at + lane + 1;
  }
  for (; end - at > 1; ++at) {
    if (wanted(at[0], static_cast<unsigned char>(at[1]))) return at + 1;
  }
  return end;
}

// Just after the colon of the next header of this name, or null. `at` is the start of a line.
// Inlined, so that a constant name is compared without a call.
[[gnu::always_inline]] inline const char* find_header(const char* at, const char* end,
                                                      std::string_view name, char compact) {
  const char initial = ascii_lower(name.front());
  for (; at < end && *at != '\r' && *at != '\n'; at = find_line(at, end, initial | 0x20, compact)) {
    const char* after = at;
    if (starts_ignoring_case({at, end}, name)) {
      after += name.size();
    } else if (compact != 0 && ascii_lower(*at) == compact) {
      ++after;
    } else {
      continue;
    }
    while (after < end && is_blank(*after)) ++after;
    if (after < end && *after == ':') return after + 1;
  }
  return nullptr;
}

}  // namespace sipsieve::sip
