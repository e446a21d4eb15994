#include "firewall/plan.hpp"

#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::firewall {
namespace {

template <typename T>
std::vector<T> joined(std::vector<T> first, const std::vector<T>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

net::PrefixSet united(const net::PrefixSet& first, const net::PrefixSet& second) {
  return net::PrefixSet{joined(first.prefixes(), second.prefixes())};
}

Plan Plan::of(const config::Snapshot& snapshot, const net::PrefixSet& local, config::Mode mode) {
  const config::Settings& settings = snapshot.settings();
  const net::PrefixSet loopback{
      {net::Prefix::of(net::Address::v4(0x7f00'0000), 104), net::Prefix::of(net::Address{0, 1})}};
  const net::PrefixSet own = united(local, loopback);
  return {
      .enforce = mode == config::Mode::enforce,
      .udp_ports = settings.capture.ports,
      .tcp_ports = joined(settings.capture.ports, settings.capture.tls_ports),
      // The chain runs before DNAT, where packets for a container still bear this host's address.
      .sbc = united(settings.capture.sbc_addresses, own),
      .trusted = settings.trust_local ? united(settings.trusted, own) : settings.trusted,
      .trunks = snapshot.trunk_addresses(),
      .ipv6_prefix = static_cast<std::uint8_t>(settings.block.ipv6_prefix),
      .gate = snapshot.system_limits(config::Scope::system),
      .xdp = mode == config::Mode::enforce ? settings.kernel.xdp : std::vector<std::string>{},
  };
}

}  // namespace sipsieve::firewall
