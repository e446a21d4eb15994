#include "firewall/nft/element.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

namespace sipsieve::firewall {
namespace {

constexpr std::array<std::string_view, kSetRoles> kRoleNames{
    "endpoint", "closing", "manual",        "trunk",      "verified", "conversation",
    "known",    "proved",  "retransmitted", "tracked",    "list",     "address",
    "lease",    "pass",    "asked",         "fragmenting"};
constexpr std::string_view kLeaseName = "gate_lease";

constexpr std::size_t address_size(Family family) { return family == Family::v4 ? 4 : 16; }
constexpr int unwritten_bits(Family family) { return family == Family::v4 ? 96 : 0; }
constexpr bool has_drops(SetRole role) {
  return role == SetRole::endpoint || role == SetRole::address;
}

std::string_view take_word(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find('_'));
  text.remove_prefix(std::min(word.size() + 1, text.size()));
  return word;
}

}  // namespace

std::optional<SetRole> role_of(gate::Lane lane) {
  const auto* role = std::ranges::find(kRoleNames, gate::to_string(lane));
  if (role == kRoleNames.end()) return std::nullopt;
  return static_cast<SetRole>(role - kRoleNames.begin());
}

std::string name_of(const SetId& set) {
  if (set.role == SetRole::lease) return std::string{kLeaseName};
  std::string name{kRoleNames.at(std::to_underlying(set.role))};
  if (has_drops(set.role)) name.append("_").append(policy::to_string(set.drops));
  if (set.role == SetRole::listed) name += fmt::format("_{}", set.list);
  if (set.protocol != 0) name.append("_").append(net::to_string(net::Transport{set.protocol}));
  name += set.family == Family::v4 ? "_v4" : "_v6";
  if (set.bits < 128) name += fmt::format("_{}", set.bits - unwritten_bits(set.family));
  return name;
}

std::optional<SetId> parse_set_name(std::string_view name) {
  if (name == kLeaseName) return SetId{SetRole::lease};
  std::string_view rest = name;
  const auto* role = std::ranges::find(kRoleNames, take_word(rest));
  if (role == kRoleNames.end()) return std::nullopt;
  SetId set{static_cast<SetRole>(role - kRoleNames.begin())};
  if (has_drops(set.role)) set.drops = policy::parse_drops(take_word(rest)).value_or(set.drops);
  if (set.role == SetRole::listed) {
    const std::string_view number = take_word(rest);
    std::from_chars(number.begin(), number.end(), set.list);
  }
  for (const auto transport : {net::Transport::udp, net::Transport::tcp}) {
    if (set.role != SetRole::address || !rest.starts_with(net::to_string(transport))) continue;
    set.protocol = std::to_underlying(transport);
    take_word(rest);
  }
  set.family = take_word(rest) == "v4" ? Family::v4 : Family::v6;
  if (!rest.empty() && !set.holds_endpoints()) {
    std::uint8_t length = 0;
    std::from_chars(rest.data(), rest.data() + rest.size(), length);
    set.bits = static_cast<std::uint8_t>(std::min(length + unwritten_bits(set.family), 128));
  }
  // Whatever was misread above does not give the same name back.
  return name_of(set) == name ? std::optional{set} : std::nullopt;
}

Element Element::of(SetRole role, const net::Endpoint& endpoint) {
  return {{role, family_of(endpoint.address)}, endpoint.address, endpoint.port, endpoint.transport};
}

Element Element::of(SetRole role, const net::Prefix& prefix) {
  return {.set = {role, family_of(prefix.first), policy::Drops::all, prefix.bits},
          .address = prefix.first};
}

Element Element::of(const policy::Target& target, policy::Drops drops) {
  const bool is_endpoint = target.transport && target.port != 0;
  Element element =
      is_endpoint ? of(SetRole::endpoint, target.endpoint()) : of(SetRole::address, target.address);
  if (target.transport && !is_endpoint)
    element.set.protocol = std::to_underlying(*target.transport);
  element.set.drops = drops;
  return element;
}

Element Element::lease(net::Transport transport) {
  return {.set = {SetRole::lease}, .transport = transport};
}

Element Element::matching(const SetId& set, const net::Endpoint& sender) {
  if (set.holds_endpoints()) return {set, sender.address, sender.port, sender.transport};
  return {.set = set, .address = net::Prefix::of(sender.address, set.bits).first};
}

policy::Target Element::target() const {
  if (set.holds_endpoints()) return policy::Target::of(endpoint());
  policy::Target target = policy::Target::of(net::Prefix{address, set.bits});
  if (set.protocol != 0) target.transport = net::Transport{set.protocol};
  return target;
}

ElementKey::ElementKey(net::Address address, Family family) : size_(address_size(family)) {
  const auto all = address.bytes();
  std::ranges::copy(std::span{all}.last(size_), bytes_.begin());
}

ElementKey::ElementKey(net::Transport transport, std::uint16_t port) {
  append(transport);
  append(port);
}

ElementKey::ElementKey(const policy::Pass& pass)
    : ElementKey(pass.endpoint.address, family_of(pass.endpoint.address)) {
  for (const auto number : {pass.endpoint.port, pass.udp_length, pass.udp_checksum}) append(number);
}

ElementKey::ElementKey(const Element& element) : ElementKey(element.address, element.set.family) {
  if (element.set.holds_endpoints()) {
    append(element.transport);
    append(element.port);
  }
  if (element.set.role == SetRole::lease) {
    bytes_[0] = std::to_underlying(element.transport);
    size_ = 1;
  }
}

void ElementKey::append(net::Transport transport) {
  bytes_.at(size_) = std::to_underlying(transport);
  size_ += 4;
}

void ElementKey::append(std::uint16_t number) {
  bytes_.at(size_) = static_cast<std::uint8_t>(number >> 8);
  bytes_.at(size_ + 1) = static_cast<std::uint8_t>(number);
  size_ += 4;
}

std::optional<Element> parse_key(const SetId& set, Bytes key) {
  Element element{set};
  if (key.size() != ElementKey{element}.bytes().size()) return std::nullopt;
  if (set.role == SetRole::lease) return Element::lease(net::Transport{key[0]});
  element.address = set.family == Family::v4 ? net::Address::from_v4_bytes(key.data())
                                             : net::Address::from_v6_bytes(key.data());
  if (set.holds_endpoints()) {
    const Bytes rest = key.subspan(address_size(set.family));
    element.transport = net::Transport{rest[0]};
    element.port = static_cast<std::uint16_t>(rest[4] << 8 | rest[5]);
  }
  return element;
}

}  // namespace sipsieve::firewall
