#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/config/lists.hpp"
#include "sipsieve/net/address.hpp"
#include "sipsieve/net/prefix_set.hpp"
#include "sipsieve/net/tunnels.hpp"

// sipsieve.toml. Members are named after its keys; docs/configuration.md describes each.
namespace sipsieve::config {

inline constexpr std::string_view kDefaultSettingsFile = "/etc/sipsieve/sipsieve.toml";

enum class Mode : std::uint8_t { enforce, observe };

constexpr std::string_view to_string(Mode mode) {
  return mode == Mode::enforce ? "enforce" : "observe";
}

struct CaptureSettings {
  std::vector<std::string> interfaces{"any"};
  std::vector<std::uint16_t> ports{5060};
  std::vector<std::uint16_t> tls_ports{5061};
  std::vector<std::uint16_t> ignored_ports;  // unguarded on purpose
  net::PrefixSet sbc_addresses;              // empty: this host's
  net::Tunnels tunnels;                      // those that live capture opens
  net::PrefixSet tunnel_senders;             // empty: anyone
  bool promiscuous = false;
  std::size_t buffer_size = std::size_t{24} << 20;  // bytes

  bool operator==(const CaptureSettings&) const = default;
};

struct KernelSettings {
  std::vector<std::string> xdp;  // interfaces

  bool operator==(const KernelSettings&) const = default;
};

struct BlockSettings {
  std::vector<Duration> durations{10s, 1min, 10min, 1h};  // never empty, never descending
  Duration forget_after = 24h;
  int address_after = 3;
  int ipv6_prefix = 64;

  bool operator==(const BlockSettings&) const = default;
};

struct Caps {
  std::size_t senders = 200'000;
  std::size_t verified = 500'000;
  std::size_t blocks = 100'000;
  std::size_t offenders = 100'000;
  std::size_t rule_keys = 200'000;
  std::size_t calls = 100'000;
  std::size_t transactions = 32'768;  // of strangers, and as many of other senders
  std::size_t standing = 1'000'000;
  std::size_t failing = 50'000;  // addresses
  std::size_t manual_blocks = 250'000;
  std::size_t events = 100'000;                         // of history on disk
  std::size_t fragments = 4'096;                        // datagrams in reassembly
  std::size_t streams = 100'000;                        // TCP connections followed
  std::size_t reassembly_size = std::size_t{32} << 20;  // bytes that those two hold
  std::size_t queue = 65'536;                           // entries between two threads

  bool operator==(const Caps&) const = default;
};

struct TokenBuckets {
  std::uint32_t max_bucket_tokens = 100;
  std::uint32_t tokens_fill_rate = 10;
  Duration tokens_fill_time = 1s;

  bool operator==(const TokenBuckets&) const = default;
};

struct TokenCosts {
  std::uint32_t flat = 1;  // where no path matches; 0 turns the buckets off
  // Every non-negative number of the table by its path, such as {"devices", "GET"}.
  std::map<std::vector<std::string>, std::uint32_t> by_path;

  bool operator==(const TokenCosts&) const = default;
};

struct ApiSettings {
  std::optional<net::Endpoint> listen;
  std::filesystem::path tls_certificate;  // both or neither
  std::filesystem::path tls_key;
  bool allow_cleartext = false;  // loading refuses a listener beyond loopback without it or TLS
  TokenBuckets token_buckets;
  TokenCosts token_costs;
  std::size_t max_connections = 256;
  std::size_t max_buckets = 100'000;
  std::size_t max_body_size = std::size_t{1} << 20;  // bytes
  Duration request_timeout = 10s;

  bool operator==(const ApiSettings&) const = default;
};

struct HepSettings {
  std::optional<net::Endpoint> listen;  // UDP and TCP
  net::PrefixSet senders{
      {net::Prefix::of(net::Address::v4(0x7f00'0000), 104), net::Prefix::of(net::Address{0, 1})}};
  std::string key;  // empty: none is asked for

  bool operator==(const HepSettings&) const = default;
};

struct RedisServer {
  std::string host;
  std::uint16_t port = 0;

  bool operator==(const RedisServer&) const = default;
};

std::string to_string(const RedisServer& server);

struct SentinelSettings {
  std::vector<RedisServer> servers;
  std::string master_name;
  std::string user;
  std::string password;

  bool operator==(const SentinelSettings&) const = default;
};

struct RedisUrl {
  std::string host;  // empty for a Unix socket, and with Sentinels
  std::uint16_t port = 6379;
  std::string socket;
  std::string user;
  std::string password;
  int database = 0;
  std::optional<SentinelSettings> sentinel;

  bool operator==(const RedisUrl&) const = default;
};

// Without the password: the form for logs and status.
std::string to_string(const RedisUrl& url);

struct ClusterSettings {
  std::optional<RedisUrl> redis_url;
  std::string prefix = "sipsieve:";
  std::string node;  // empty: the host name

  bool operator==(const ClusterSettings&) const = default;
};

struct DnsSettings {
  std::vector<net::Endpoint> servers;  // empty: those of /etc/resolv.conf

  bool operator==(const DnsSettings&) const = default;
};

struct Webhook {
  enum class Format : std::uint8_t { json, slack, discord };

  std::string name;
  std::string url;                  // may hold a key
  std::vector<std::string> events;  // empty: all
  bool holds = true;                // the events of holds too
  Format format = Format::json;
  std::string secret;
  std::filesystem::path secret_file;
  std::filesystem::path ca_file;

  bool operator==(const Webhook&) const = default;
};

struct Settings {
  Mode mode = Mode::enforce;
  // Loading makes every path absolute.
  std::filesystem::path limits_dir = "limits";
  std::filesystem::path state_dir = "/var/lib/sipsieve";
  std::filesystem::path control_socket = "/run/sipsieve/control.sock";
  net::PrefixSet trusted;                  // in a snapshot, with its RuntimeAddresses
  std::vector<std::string> trusted_hosts;  // the names in `trusted`
  bool trust_local = true;
  Duration registration_grace = 30s;
  Duration call_timeout = 4h;  // for a call whose end is never seen
  CaptureSettings capture;
  KernelSettings kernel;
  BlockSettings block;
  Caps caps;
  ApiSettings api;
  HepSettings hep;
  ClusterSettings cluster;
  DnsSettings dns;
  std::vector<Webhook> webhooks;
  std::vector<ListSettings> lists;  // by name

  bool operator==(const Settings&) const = default;
};

// The keys that differ and that only a restart applies, such as "api.listen".
std::vector<std::string> keys_needing_restart(const Settings& running, const Settings& loaded);

}  // namespace sipsieve::config
