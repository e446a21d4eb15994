#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "sipsieve/net/address.hpp"

namespace sipsieve::capture {

// Packets from one sender to the SIP ports that capture is to leave in the kernel.
struct Shed {
  net::Prefix address;
  std::uint16_t port = 0;
  std::optional<net::Transport> transport;  // absent: every port of the address
  std::string first_bytes;                  // the first four of a UDP payload; empty for all

  bool operator==(const Shed&) const = default;
};

inline constexpr std::size_t kMaxShed = 32;

}  // namespace sipsieve::capture
