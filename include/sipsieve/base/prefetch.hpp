#pragma once

#include <cstddef>

namespace sipsieve {

// Asks for the cache lines that hold the first `kBytes` of an object.
template <typename T, std::size_t kBytes = sizeof(T)>
void prefetch(const T& object) {
  constexpr std::size_t kLine = 64;
  const auto* bytes = reinterpret_cast<const char*>(&object);
#pragma GCC unroll 4
  for (std::size_t at = 0; at < kBytes; at += kLine) __builtin_prefetch(bytes + at);
  if constexpr (alignof(T) < kLine && kBytes > 8) __builtin_prefetch(bytes + kBytes - 1);
  // g++ takes a function that only prefetches for one with no effect, and drops the calls to it.
  asm volatile("");
}

// The same for whole lines that are about to be written, which another core may hold.
template <std::size_t kBytes>
void prefetch_to_write(const void* start) {
  const auto* bytes = static_cast<const char*>(start);
#pragma GCC unroll 8
  for (std::size_t at = 0; at < kBytes; at += 64) {
#ifdef __x86_64__
    asm volatile("prefetchw %0" : : "m"(bytes[at]));  // the builtin asks for a newer -march
#else
    __builtin_prefetch(bytes + at, 1);
#endif
  }
}

}  // namespace sipsieve
