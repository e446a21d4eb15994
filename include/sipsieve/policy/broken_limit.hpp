#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>

#include "sipsieve/config/limits.hpp"

namespace sipsieve::policy {

struct RateLimit {
  config::Scope scope = config::Scope::device;
  config::Window window = config::Window::per_second;
  config::Counter counter = config::Counter::total_packets;

  std::size_t index() const { return config::limit_index(window, counter); }
  bool operator==(const RateLimit&) const = default;
};

struct AccessListLimit {
  enum class Part : std::uint8_t { cidrs, user_agent };

  config::Scope scope = config::Scope::account;
  Part part = Part::cidrs;

  bool operator==(const AccessListLimit&) const = default;
};

struct RuleLimit {
  std::string id;

  bool operator==(const RuleLimit&) const = default;
};

struct TierLimit {
  std::string method;  // printable

  bool operator==(const TierLimit&) const = default;
};

enum class FailureLimit : std::uint8_t { wrong_passwords, probes, user_agents };

// Read from disk or another node in words that this release does not know. Empty for a manual
// block, which breaks no limit.
struct OtherLimit {
  std::string scope;
  std::string name;

  bool operator==(const OtherLimit&) const = default;
};

// Why a sender is blocked. It becomes text only in JSON, the log, the store and cluster messages.
using BrokenLimit =
    std::variant<OtherLimit, RateLimit, AccessListLimit, RuleLimit, TierLimit, FailureLimit>;

// device, account, source, system, rule or tier.
std::string scope_name(const BrokenLimit& limit);
// Such as per_second.registrations, failures.probes or a rule's id.
std::string limit_name(const BrokenLimit& limit);
// The inverse of those two. Any text is kept.
BrokenLimit parse_broken_limit(std::string_view scope, std::string_view name);

}  // namespace sipsieve::policy
