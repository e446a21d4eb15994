#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"

namespace sipsieve::net {

// In one list. Each is an element of a set in the kernel.
inline constexpr std::size_t kMostPorts = 4096;

struct PortRange {
  std::uint16_t first = 0;
  std::uint16_t last = 0;

  bool operator==(const PortRange&) const = default;
};

// "5060" or "5080-5089".
Result<PortRange> parse_port_range(std::string_view text);
std::string to_string(const PortRange& range);

// Appends those that `ports` lacks. Fails past kMostPorts.
Result<> add_ports(std::vector<std::uint16_t>& ports, const PortRange& range);

// Sorted. Only three or more ports in a row become one range.
std::vector<PortRange> port_ranges(std::vector<std::uint16_t> ports);
// "5060 5080-5089"
std::string describe_ports(const std::vector<std::uint16_t>& ports);

// For a question that is asked of every packet.
class PortSet {
 public:
  PortSet() = default;
  PortSet(const std::vector<std::uint16_t>& ports) {
    for (const std::uint16_t port : ports) bits_[port] = true;
  }
  PortSet(std::initializer_list<std::uint16_t> ports) : PortSet(std::vector(ports)) {}

  bool contains(std::uint16_t port) const { return bits_[port]; }

 private:
  std::bitset<65'536> bits_;
};

}  // namespace sipsieve::net
