#pragma once

#include <cstdint>

#include "sipsieve/sip/message.hpp"

namespace sipsieve::sip {

// Messages by kind.
struct MessageCounts {
  std::uint64_t registers = 0;
  std::uint64_t invites = 0;
  std::uint64_t other = 0;
  std::uint64_t responses = 0;

  void add(const Message& message) {
    if (message.kind == Kind::response) {
      ++responses;
    } else if (message.kind == Kind::request) {
      registers += message.method == Method::register_ ? 1 : 0;
      invites += message.method == Method::invite ? 1 : 0;
      other += message.method == Method::other ? 1 : 0;
    }
  }

  std::uint64_t total() const { return registers + invites + other + responses; }
  MessageCounts operator+(const MessageCounts& more) const {
    return {registers + more.registers, invites + more.invites, other + more.other,
            responses + more.responses};
  }
};

}  // namespace sipsieve::sip
