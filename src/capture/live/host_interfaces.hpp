#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::capture {

struct Interface {
  std::uint32_t index = 0;
  std::string name;
  bool up = false;
  bool enslaved = false;   // a port of a bridge or a bond
  bool addressed = false;  // beyond IPv6's link-local address

  bool operator==(const Interface&) const = default;
};

// This host's interfaces and addresses at one moment.
struct HostInterfaces {
  std::vector<Interface> interfaces;  // by index
  net::PrefixSet addresses;

  const Interface* find(std::uint32_t index) const;
  const Interface* find(std::string_view name) const;
  bool operator==(const HostInterfaces&) const = default;
};

// Waits for the kernel.
Result<HostInterfaces> read_host();

// As in interfaces.hpp, for a host that has been read already.
Result<> check_interfaces(std::span<const std::string> names, const HostInterfaces& host);

}  // namespace sipsieve::capture
