#pragma once

#include <array>
#include <cstddef>

#include "sipsieve/policy/sieve.hpp"

namespace sipsieve::policy {

// Holds a few deliveries back on their way to the sieve. With many devices each message needs three
// reads from main memory, one after the other; here they overlap with the work on earlier messages.
class Lookahead {
 public:
  explicit Lookahead(Sieve& sieve) : sieve_(sieve) {}

  void push(const net::Delivery& delivery);
  void flush();

 private:
  static constexpr std::size_t kStride = 3;  // messages between two steps of a lookup
  static constexpr std::size_t kDepth = 16;
  static_assert(3 * kStride < kDepth);

  struct alignas(64) Held {
    std::array<char, 1600> payload;
    Arrival arrival;
    Slot flow = kNoSlot;
  };

  // The newest is 0.
  Held& held(std::size_t age) { return ring_[(pushed_ - 1 - age) % kDepth]; }

  Sieve& sieve_;
  std::array<Held, kDepth> ring_;
  std::size_t pushed_ = 0;
  std::size_t waiting_ = 0;
};

}  // namespace sipsieve::policy
