#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "firewall/desired_sets.hpp"
#include "firewall/plan.hpp"
#include "firewall/xdp/drops.hpp"
#include "firewall/xdp/maps.h"
#include "firewall/xdp/program.hpp"

namespace sipsieve::firewall {

// Tells the XDP program what nftables holds. A block that finds no room is only left to nftables.
// But a call that returns false has left the program dropping too much, and it must come off.
class XdpFilter {
 public:
  XdpFilter(XdpProgram program, std::uint8_t ipv6_prefix);

  const XdpProgram& program() const { return program_; }

  bool follow(const PlanPtr& plan);
  bool write(std::span<const Write> writes);
  // For an element that `sets` has just forgotten.
  bool forget(const Element& element, const DesiredSets& sets);
  void note_flood(const TimedElement& block);
  void set_kinds(const std::map<SetId, std::size_t>& sets);
  // The gate opens at `until`, so that a daemon that hangs shuts nobody out.
  void set_lottery(const gate::Lottery& lottery, Instant until);
  std::vector<net::Prefix> take_retransmitters();

  // These three are for any thread.
  void add_drops(XdpDrops& drops) const;
  std::uint64_t dropped_by(const Element& block) const;
  std::uint64_t dropped_by_list(std::uint8_t number) const;

 private:
  bool write(const Write& write);
  bool erase(const Element& element);
  bool set_spared(const net::Prefix& sender, bool spared);
  net::Prefix sender_of(net::Address address) const;

  XdpProgram program_;
  BpfMap manual_ = program_.map("manual");
  BpfMap listed_ = program_.map("listed");
  BpfMap spared_ = program_.map("spared");
  BpfMap spared_bits_ = program_.map("spared_bits");
  BpfMap blocks_ = program_.map("blocks");
  std::uint8_t ipv6_prefix_;
  PlanPtr plan_ = std::make_shared<const Plan>();
  std::vector<std::uint16_t> spared_by_bit_ = std::vector<std::uint16_t>(XDP_SPARED_BITS);
  std::uint32_t full_turns_ = 0;
  xdp_settings settings_{};
  std::array<xdp_shapes, 2> shapes_{};
};

}  // namespace sipsieve::firewall
