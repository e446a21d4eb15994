#include <net/if.h>
#include <sys/un.h>

#include <algorithm>

#include "config/read/readers.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/net/ports.hpp"

namespace sipsieve::config {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t kHighestCap = 100'000'000;
constexpr std::int64_t kMostTokens = 1'000'000'000;
constexpr std::size_t kDeepestCost = 4;  // account, endpoint, method, action

void read_prefix_set(const Field& list, net::PrefixSet& set) {
  if (list) set = net::PrefixSet{read_prefixes(list)};
}

void read_trusted(const Field& list, Settings& settings) {
  settings.trusted = net::PrefixSet{read_prefixes_and_hosts(list, settings.trusted_hosts)};
  for (const net::Prefix& prefix : settings.trusted.prefixes()) {
    // Wider than fc00::/7, the widest private range: most likely a digit is missing.
    if (prefix.length() < 7) {
      list.warning(fmt::format("{} is a large part of the internet, which is then never blocked",
                               net::to_string(prefix)));
    }
  }
}

Result<net::Endpoint> parse_listener(std::string_view text) {
  std::string plain = ascii_lower(trim(text));
  if (plain.starts_with("localhost:")) plain.replace(0, plain.find(':'), "127.0.0.1");
  const auto endpoint = net::parse_endpoint(plain, net::Transport::tcp);
  if (endpoint) return endpoint;
  return failure(
      R"(expected an address and port such as "127.0.0.1:8000" or "[::1]:8000", found {})",
      in_quotes(text));
}

// Also "5080:5089" and "5080..5089", so that the fault shows how a range is written.
bool may_be_range(std::string_view text) {
  return text.find_first_of("-:") != std::string_view::npos || text.contains("..") ||
         text.contains("–");
}

// Returns those that are named by themselves, and not only by a range.
std::vector<std::uint16_t> read_ports(const Field& list, std::vector<std::uint16_t>& ports) {
  std::vector<std::uint16_t> named;
  if (list) ports.clear();
  for (const Field& item : list.items()) {
    std::optional<net::PortRange> range;
    if (item.is_text() && may_be_range(item.text().value_or(""))) {
      range = item.parse(net::parse_port_range);
    } else if (const auto number = item.integer(1, 65'535)) {
      const auto port = static_cast<std::uint16_t>(*number);
      range = net::PortRange{port, port};
      named.push_back(port);
    }
    if (!range) continue;
    if (const auto added = net::add_ports(ports, *range); !added) {
      item.error(added.error());
      break;
    }
  }
  return named;
}

void read_interfaces(const Field& list, std::vector<std::string>& names) {
  if (!list) return;
  names.clear();
  for (const Field& item : list.items()) {
    const std::string name{trim(item.text().value_or("any"))};
    if (name.empty() || name.size() >= IFNAMSIZ || name.find_first_of(" ,/") != std::string::npos ||
        printable(name) != name) {
      item.expected(R"(an interface name such as "eth0")");
    } else if (std::ranges::count(names, name) == 0) {
      names.push_back(name);
    }
  }
  if (list.items().empty()) list.error(R"(needs at least one interface, or "any")");
}

void read_kernel(const Field& table, KernelSettings& kernel) {
  table.has_only({"xdp"});
  const Field list = table["xdp"];
  if (list.items().empty()) return;
  read_interfaces(list, kernel.xdp);
  if (std::ranges::count(kernel.xdp, "any") > 0) {
    list.error(R"(XDP cannot be on "any": name each interface, such as "eth0")");
  }
}

void read_tunnels(const Field& list, net::Tunnels& tunnels) {
  constexpr std::array<std::string_view, 5> kNames{"ipip", "gre", "erspan", "vxlan", "gtp"};
  const std::array flags{&tunnels.ipip, &tunnels.gre, &tunnels.erspan, &tunnels.vxlan,
                         &tunnels.gtp};
  for (const Field& item : list.items()) {
    if (const auto index = item.choice(kNames)) *flags[*index] = true;
  }
}

void read_capture(const Field& table, CaptureSettings& capture) {
  table.has_only({"interfaces", "ports", "tls_ports", "ignored_ports", "sbc_addresses", "tunnels",
                  "tunnel_senders", "promiscuous", "buffer_size"});
  read_interfaces(table["interfaces"], capture.interfaces);
  const std::vector<std::uint16_t> named = read_ports(table["ports"], capture.ports);
  read_ports(table["tls_ports"], capture.tls_ports);
  read_ports(table["ignored_ports"], capture.ignored_ports);
  read_prefix_set(table["sbc_addresses"], capture.sbc_addresses);
  read_tunnels(table["tunnels"], capture.tunnels);
  read_prefix_set(table["tunnel_senders"], capture.tunnel_senders);
  assign(capture.promiscuous, table["promiscuous"].flag());
  assign(capture.buffer_size, table["buffer_size"].size(2 << 20, 1 << 30));

  // A port that is named in one list leaves the default of the other. A range such as "5060-5069"
  // is not meant to make 5061 unencrypted.
  const bool tls_is_default = !table["tls_ports"];
  auto& yielding = tls_is_default ? capture.tls_ports : capture.ports;
  for (const std::uint16_t port : tls_is_default ? named : capture.tls_ports) {
    if (std::erase(yielding, port) > 0 && table["ports"] && table["tls_ports"]) {
      table["tls_ports"].error(fmt::format("{} is in ports too: it cannot be both", port));
    }
  }
  if (table["ports"] && table["ports"].items().empty() && capture.tls_ports.empty()) {
    table["ports"].error("there is no port to watch in ports or tls_ports");
  }
}

void read_block(const Field& table, BlockSettings& block) {
  table.has_only({"durations", "forget_after", "address_after", "ipv6_prefix"});
  if (const Field list = table["durations"]) block.durations = read_durations(list);
  assign(block.forget_after, table["forget_after"].duration(0s));
  assign(block.address_after, table["address_after"].integer(1, 65'535));
  assign(block.ipv6_prefix, table["ipv6_prefix"].integer(32, 128));
}

void read_caps(const Field& table, Caps& caps) {
  const std::map<std::string_view, std::size_t*> counts{
      {"senders", &caps.senders},
      {"verified", &caps.verified},
      {"blocks", &caps.blocks},
      {"offenders", &caps.offenders},
      {"rule_keys", &caps.rule_keys},
      {"calls", &caps.calls},
      {"transactions", &caps.transactions},
      {"standing", &caps.standing},
      {"failing", &caps.failing},
      {"manual_blocks", &caps.manual_blocks},
      {"events", &caps.events},
      {"fragments", &caps.fragments},
      {"streams", &caps.streams},
      {"queue", &caps.queue},
  };
  std::vector<std::string_view> keys{"reassembly_size"};
  for (const auto& [key, count] : counts) {
    keys.push_back(key);
    assign(*count, table[key].integer(1, kHighestCap));
  }
  assign(caps.reassembly_size, table["reassembly_size"].size(128 << 10, std::size_t{16} << 30));
  table.has_only(keys);
}

void read_token_buckets(const Field& table, TokenBuckets& buckets) {
  constexpr std::array<std::string_view, 4> kNames{"second", "minute", "hour", "day"};
  constexpr std::array<Duration, 4> kTimes{1s, 1min, 1h, 24h};
  table.has_only({"max_bucket_tokens", "tokens_fill_rate", "tokens_fill_time"});
  assign(buckets.max_bucket_tokens, table["max_bucket_tokens"].integer(1, kMostTokens));
  assign(buckets.tokens_fill_rate, table["tokens_fill_rate"].integer(1, kMostTokens));
  if (const auto index = table["tokens_fill_time"].choice(kNames)) {
    buckets.tokens_fill_time = kTimes[*index];
  }
}

void read_token_costs(const Field& field, std::vector<std::string>& path, TokenCosts& costs) {
  if (field.is_table() && path.size() < kDeepestCost) {
    for (const Field& member : field.members()) {
      path.emplace_back(member.key());
      read_token_costs(member, path, costs);
      path.pop_back();
    }
  } else if (const auto cost = field.integer(-kMostTokens, kMostTokens); cost && *cost >= 0) {
    (path.empty() ? costs.flat : costs.by_path[path]) = static_cast<std::uint32_t>(*cost);
  }
}

void read_api(const Field& table, const fs::path& folder, ApiSettings& api) {
  table.has_only({"listen", "tls_certificate", "tls_key", "allow_cleartext", "token_buckets",
                  "token_costs", "max_connections", "max_buckets", "max_body_size",
                  "request_timeout"});
  api.listen = table["listen"].parse(parse_listener);
  read_path(table["tls_certificate"], folder, api.tls_certificate);
  read_path(table["tls_key"], folder, api.tls_key);
  assign(api.allow_cleartext, table["allow_cleartext"].flag());
  read_token_buckets(table["token_buckets"], api.token_buckets);
  std::vector<std::string> path;
  read_token_costs(table["token_costs"], path, api.token_costs);
  assign(api.max_connections, table["max_connections"].integer(1, 65'535));
  assign(api.max_buckets, table["max_buckets"].integer(1, kHighestCap));
  assign(api.max_body_size, table["max_body_size"].size(1 << 10, 64 << 20));
  assign(api.request_timeout, table["request_timeout"].duration(100ms, 1h));

  if (table["tls_certificate"] || table["tls_key"]) {
    table.require("tls_certificate");
    table.require("tls_key");
  } else if (api.listen && !api.listen->address.is_loopback() && !api.allow_cleartext) {
    table["listen"].error(
        "tokens would cross the network in clear: set api.tls_certificate and api.tls_key, or "
        "api.allow_cleartext = true");
  }
}

void read_hep(const Field& table, HepSettings& hep) {
  table.has_only({"listen", "senders", "key"});
  hep.listen = table["listen"].parse(parse_listener);
  read_prefix_set(table["senders"], hep.senders);
  assign(hep.key, table["key"].text());
}

Result<net::Endpoint> parse_dns_server(std::string_view text) {
  if (const auto address = net::parse_address(trim(text))) return net::Endpoint{*address, 53};
  const auto endpoint = net::parse_endpoint(trim(text));
  if (endpoint && endpoint->port != 0) return endpoint;
  return failure(R"(expected an address such as "192.0.2.53" or "127.0.0.1:5353", found {})",
                 in_quotes(text));
}

void read_dns(const Field& table, DnsSettings& dns) {
  table.has_only({"servers"});
  for (const Field& item : table["servers"].items()) {
    if (const auto server = item.parse(parse_dns_server)) dns.servers.push_back(*server);
  }
}

void read_cluster(const Field& table, ClusterSettings& cluster) {
  table.has_only({"redis_url", "prefix", "node"});
  cluster.redis_url = table["redis_url"].parse(parse_redis_url);
  read_label(table["prefix"], cluster.prefix);
  read_label(table["node"], cluster.node);
}

}  // namespace

void read_label(const Field& field, std::string& label) {
  const auto text = field.text();
  if (!text) return;
  if (printable(*text, 64) != *text || text->contains(' ')) {
    return field.expected("at most 64 characters, without spaces");
  }
  label = *text;
}

void read_path(const Field& field, const fs::path& folder, fs::path& path) {
  if (const auto text = field.text()) {
    if (trim(*text).empty() || text->contains('\0')) return field.expected("a path");
    path = trim(*text);
  }
  if (!path.empty()) path = folder / path;
}

Settings read_settings(const Field& root, const fs::path& folder) {
  constexpr std::array kModeNames{to_string(Mode::enforce), to_string(Mode::observe)};
  root.has_only({"mode", "limits_dir", "state_dir", "control_socket", "trusted", "trust_local",
                 "registration_grace", "call_timeout", "capture", "kernel", "block", "caps", "api",
                 "hep", "cluster", "dns", "webhooks", "lists"});
  Settings settings;
  assign(settings.mode, root["mode"].choice(kModeNames));
  read_path(root["limits_dir"], folder, settings.limits_dir);
  read_path(root["state_dir"], folder, settings.state_dir);
  read_path(root["control_socket"], folder, settings.control_socket);
  if (settings.control_socket.native().size() >= sizeof(sockaddr_un::sun_path)) {
    root["control_socket"].error(
        fmt::format("the whole path of a socket can have at most {} bytes, and this has {}",
                    sizeof(sockaddr_un::sun_path) - 1, settings.control_socket.native().size()));
  }
  read_trusted(root["trusted"], settings);
  assign(settings.trust_local, root["trust_local"].flag());
  assign(settings.registration_grace, root["registration_grace"].duration(0s, 24h));
  assign(settings.call_timeout, root["call_timeout"].duration(1s));
  read_capture(root["capture"], settings.capture);
  read_kernel(root["kernel"], settings.kernel);
  read_block(root["block"], settings.block);
  read_caps(root["caps"], settings.caps);
  read_api(root["api"], folder, settings.api);
  read_hep(root["hep"], settings.hep);
  read_cluster(root["cluster"], settings.cluster);
  read_dns(root["dns"], settings.dns);
  settings.webhooks = read_webhooks(root["webhooks"], folder);
  settings.lists = read_lists(root["lists"], folder);
  return settings;
}

}  // namespace sipsieve::config
