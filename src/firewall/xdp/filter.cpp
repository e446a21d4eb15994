#include "firewall/xdp/filter.hpp"

#include <netinet/in.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "sipsieve/gate/screening.h"

namespace sipsieve::firewall {
namespace {

static_assert(XDP_LISTS == kListNumbers);

constexpr std::uint32_t kOnlyEntry = 0;
// The daemon renews a block whose sender keeps on to its end, and must see that.
constexpr Duration kLeftToNftables = 1200ms;

xdp_address xdp_address_of(net::Address address) {
  return std::bit_cast<xdp_address>(address.bytes());
}

xdp_address xdp_mask_of(int bits) {
  return xdp_address_of(net::Prefix::of({~std::uint64_t{0}, ~std::uint64_t{0}}, bits).first);
}

xdp_prefix xdp_prefix_of(const net::Prefix& prefix) {
  return {32U + prefix.bits, prefix.first.is_v4() ? 1U : 0U, xdp_address_of(prefix.first)};
}

xdp_prefix xdp_prefix_of(const Element& element) {
  return xdp_prefix_of(net::Prefix{element.address, element.set.bits});
}

std::uint64_t xdp_time_of(Instant instant) { return instant.time_since_epoch() / 1ns; }

bool is_automatic_block(const SetId& set) {
  return set.role == SetRole::endpoint || set.role == SetRole::address;
}

xdp_block_key xdp_key_of(const Element& block) {
  const bool is_endpoint = block.set.holds_endpoints();
  xdp_block_key key{
      .address = xdp_address_of(block.address),
      .port = htons(block.port),
      .transport = is_endpoint ? std::to_underlying(block.transport) : block.set.protocol,
      .bits = block.set.bits};
  policy::first_bytes(block.set.drops)
      .copy(reinterpret_cast<char*>(&key.method), sizeof key.method);
  return key;
}

xdp_shape xdp_shape_of(const SetId& set) {
  const bool has_transport = set.holds_endpoints() || set.protocol != 0;
  return {.mask = xdp_mask_of(set.bits),
          .method_mask = set.drops == policy::Drops::all ? 0 : ~0U,
          .port_mask = static_cast<std::uint16_t>(set.holds_endpoints() ? 0xffff : 0),
          .transport_mask = static_cast<std::uint8_t>(has_transport ? 0xff : 0),
          .bits = set.bits};
}

bool same_bytes(const auto& a, const auto& b) {
  using Raw = std::array<char, sizeof a>;
  return std::bit_cast<Raw>(a) == std::bit_cast<Raw>(b);
}

// A shape that finds no place is left to nftables.
void add_shape(std::span<xdp_shape> shapes, const xdp_shape& shape) {
  const auto place = std::ranges::find_if(
      shapes, [&](const xdp_shape& each) { return each.bits == 0 || same_bytes(each, shape); });
  if (place != shapes.end()) *place = shape;
}

// The new ones first, so that an address that is in both is never missing.
bool change_prefixes(const BpfMap& trie, const net::PrefixSet& before,
                     const net::PrefixSet& after) {
  const auto lacks = [](const net::PrefixSet& set, const net::Prefix& prefix) {
    const net::Prefix* found = set.find(prefix.first);
    return found == nullptr || *found != prefix;
  };
  const auto add = [&](const net::Prefix& prefix) {
    return !lacks(before, prefix) || trie.put(xdp_prefix_of(prefix), std::uint8_t{1});
  };
  const auto remove = [&](const net::Prefix& prefix) {
    return !lacks(after, prefix) || trie.erase(xdp_prefix_of(prefix));
  };
  return std::ranges::all_of(after.prefixes(), add) &&
         std::ranges::all_of(before.prefixes(), remove);
}

bool change_ports(const BpfMap& ports, const Plan& before, const Plan& after) {
  if (before.udp_ports == after.udp_ports && before.tcp_ports == after.tcp_ports) return true;
  std::map<std::uint32_t, std::uint8_t> transports;
  for (const std::uint16_t port : before.udp_ports) transports[port] = 0;
  for (const std::uint16_t port : before.tcp_ports) transports[port] = 0;
  for (const std::uint16_t port : after.udp_ports) transports[port] |= XDP_UDP;
  for (const std::uint16_t port : after.tcp_ports) transports[port] |= XDP_TCP;
  return std::ranges::all_of(transports,
                             [&](const auto& port) { return ports.put(port.first, port.second); });
}

}  // namespace

XdpFilter::XdpFilter(XdpProgram program, std::uint8_t ipv6_prefix)
    : program_(std::move(program)), ipv6_prefix_(ipv6_prefix) {
  settings_.secret = Hasher::random()(0, 0);
  settings_.sender_mask = xdp_mask_of(ipv6_prefix);
  program_.map("settings").put(kOnlyEntry, settings_);
}

net::Prefix XdpFilter::sender_of(net::Address address) const {
  return net::Prefix::of(address, address.is_v4() ? 128 : ipv6_prefix_);
}

// Trunks count as trusted here, which leaves their blocks to nftables.
bool XdpFilter::follow(const PlanPtr& plan) {
  const PlanPtr before = std::exchange(plan_, plan);
  return plan->ipv6_prefix == ipv6_prefix_ &&
         change_prefixes(program_.map("trusted"), united(before->trusted, before->trunks),
                         united(plan->trusted, plan->trunks)) &&
         change_prefixes(program_.map("sbc"), before->sbc, plan->sbc) &&
         change_ports(program_.map("ports"), *before, *plan);
}

bool XdpFilter::write(std::span<const Write> writes) {
  return std::ranges::all_of(writes, [this](const Write& each) { return write(each); });
}

bool XdpFilter::write(const Write& write) {
  const auto& [element, until] = write.timed;
  if (write.op == Write::WriteOp::erase) return erase(element);
  if (element.set.spares_sender()) return set_spared(sender_of(element.address), true);
  const auto put = [&](const BpfMap& map, const auto& key, const auto& value) {
    return (write.op == Write::WriteOp::add ? map.add(key, value) : map.put(key, value)) ||
           map.erase(key);
  };
  if (element.set.role == SetRole::listed)
    return put(listed_, xdp_prefix_of(element), element.set.list);
  if (element.set.role == SetRole::manual) {
    return put(manual_, xdp_prefix_of(element), xdp_block{xdp_time_of(until)});
  }
  return !is_automatic_block(element.set) ||
         put(blocks_, xdp_key_of(element), xdp_block{xdp_time_of(until - kLeftToNftables)});
}

bool XdpFilter::erase(const Element& element) {
  if (element.set.role == SetRole::manual) return manual_.erase(xdp_prefix_of(element));
  // If another list has it too, nftables goes on dropping it.
  if (element.set.role == SetRole::listed) return listed_.erase(xdp_prefix_of(element));
  return !is_automatic_block(element.set) || blocks_.erase(xdp_key_of(element));
}

bool XdpFilter::forget(const Element& element, const DesiredSets& sets) {
  if (!element.set.spares_sender()) return erase(element);
  const net::Prefix sender = sender_of(element.address);
  return sets.spares(sender) || set_spared(sender, false);
}

bool XdpFilter::set_spared(const net::Prefix& sender, bool spared) {
  const xdp_address address = xdp_address_of(sender.first);
  std::uint8_t value = 1;
  if (spared_.find(address, value) == spared) return true;
  if (!(spared ? spared_.add(address, value) : spared_.erase(address))) return false;

  const std::uint32_t bit = xdp_hash_of(&address, settings_.secret) % XDP_SPARED_BITS;
  spared ? ++spared_by_bit_[bit] : --spared_by_bit_[bit];
  const std::uint32_t index = bit / 64;
  std::uint64_t word = 0;
  for (std::size_t i = 0; i < 64; ++i) {
    if (spared_by_bit_[std::size_t{index} * 64 + i] != 0) word |= std::uint64_t{1} << i;
  }
  return spared_bits_.put(index, word);
}

void XdpFilter::note_flood(const TimedElement& block) {
  const xdp_block_key key = xdp_key_of(block.element);
  xdp_block value{};
  if (!blocks_.find(key, value)) return;
  value.floods_until = xdp_time_of(block.until);
  blocks_.put(key, value);
}

void XdpFilter::set_kinds(const std::map<SetId, std::size_t>& sets) {
  xdp_settings next = settings_;
  next.has_manual = next.has_lists = 0;
  std::array<xdp_shapes, 2> shapes{};
  for (const auto& [set, size] : sets) {
    if (set.role == SetRole::manual) next.has_manual = 1;
    if (set.role == SetRole::listed) next.has_lists = 1;
    if (!is_automatic_block(set)) continue;
    add_shape(shapes.at(set.family == Family::v4 ? 1 : 0).each, xdp_shape_of(set));
  }
  if (!same_bytes(shapes, shapes_)) {
    shapes_ = shapes;
    for (const std::uint32_t is_v4 : {0U, 1U}) program_.map("shapes").put(is_v4, shapes.at(is_v4));
  }
  if (same_bytes(next, settings_)) return;
  settings_ = next;
  program_.map("settings").put(kOnlyEntry, settings_);
}

void XdpFilter::set_lottery(const gate::Lottery& lottery, Instant until) {
  settings_.gate_until = xdp_time_of(until);
  settings_.seed = lottery.seed;
  std::ranges::fill(settings_.lots[0], lottery.lots_for_syns);
  std::ranges::copy(lottery.lots_for_datagrams, settings_.lots[1]);
  program_.map("settings").put(kOnlyEntry, settings_);
}

std::vector<net::Prefix> XdpFilter::take_retransmitters() {
  std::vector<net::Prefix> senders;
  const auto take = [&](const char* name) {
    const BpfMap queue = program_.map(name);
    xdp_address address{};
    for (unsigned taken = 0; taken < GATE_ADMISSIONS && queue.pop(address); ++taken) {
      senders.push_back(sender_of(net::Address::from_v6_bytes(&address)));
    }
  };
  take("sent_twice");
  full_turns_ = senders.size() == GATE_ADMISSIONS ? full_turns_ + 1 : 0;
  if (full_turns_ > GATE_FULL_TURNS) senders.clear();
  take("sent_thrice");
  return senders;
}

void XdpFilter::add_drops(XdpDrops& drops) const {
  for (const xdp_drops& part : program_.map("drops").of_each_cpu<xdp_drops>(kOnlyEntry)) {
    drops.by_blocks += part.by_blocks;
    drops.by_manual_blocks += part.by_manual_blocks;
    drops.by_lists += part.by_lists;
  }
  const BpfMap at_gate = program_.map("gate_drops");
  std::uint32_t entry = 0;
  for (const gate::Lane lane : {gate::Lane::connection, gate::Lane::other}) {
    for (auto& of_counter : drops.by_gate) {
      const auto parts = at_gate.of_each_cpu<std::uint64_t>(entry++);
      of_counter[lane] += std::reduce(parts.begin(), parts.end());
    }
  }
}

std::uint64_t XdpFilter::dropped_by(const Element& block) const {
  xdp_block value{};
  if (block.set.role == SetRole::manual) {
    manual_.find(xdp_prefix_of(block), value);
  } else {
    blocks_.find(xdp_key_of(block), value);
  }
  return value.packets;
}

std::uint64_t XdpFilter::dropped_by_list(std::uint8_t number) const {
  const auto parts = program_.map("list_drops").of_each_cpu<std::uint64_t>(number);
  return std::reduce(parts.begin(), parts.end());
}

}  // namespace sipsieve::firewall
