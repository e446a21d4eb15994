#pragma once

#include <cstdint>
#include <vector>

#include "capture/live/host_interfaces.hpp"
#include "sipsieve/net/packet.hpp"

namespace sipsieve::capture {

// Judges a live packet by where the kernel saw it, since anyone can write the SBC's address.
class Provenance {
 public:
  void configure(HostInterfaces host, bool all_interfaces, bool promiscuous);

  // For a packet to the SBC's address. Learns which interfaces lead to an SBC on another host or
  // in a container: those that this host sends its packets out of.
  bool reaches_sbc(const net::Packet& packet);
  // For a packet from the SBC's address. One that is being sent passes, so the caller must
  // remember the forgeries that it saw come in.
  bool comes_from_sbc(const net::Packet& packet) const;

 private:
  bool faces_sbc(std::uint32_t interface) const;

  HostInterfaces host_;
  bool all_interfaces_ = true;
  bool promiscuous_ = false;
  std::vector<std::uint32_t> facing_sbc_;  // no more than the host has interfaces
};

}  // namespace sipsieve::capture
