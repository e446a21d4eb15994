#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/config/limits.hpp"
#include "sipsieve/config/template/template.hpp"

// Rules, tiers and named limits. A Snapshot holds them.
namespace sipsieve::config {

class Pattern;

struct Condition {
  enum class Op : std::uint8_t { equal, not_equal, matches };

  bool holds(const RequestView& request, Scratch& scratch) const;
  bool operator==(const Condition& other) const;  // as written

  Template left;
  Op op = Op::equal;
  Template right;                          // for equal and not_equal
  std::shared_ptr<const Pattern> pattern;  // for matches
};

// limits/rules/<id>.toml
struct Rule {
  enum class Algorithm : std::uint8_t { fixed_window, leaky_bucket, connections };
  enum class KeyScope : std::uint8_t { account, global };
  enum class ErrorHandling : std::uint8_t { exit, log };
  enum class Combine : std::uint8_t { all, any };

  // Whether `when` holds.
  bool applies(const RequestView& request, Scratch& scratch) const;
  // A sender could choose to land on another's counter: by the key, or by naming its account.
  bool is_forgeable() const { return key.is_forgeable() || scope == KeyScope::account; }

  std::string id;
  std::string description;
  Algorithm algorithm = Algorithm::fixed_window;
  std::uint32_t count = 0;  // fixed_window; 0 allows none
  Duration window{};        // fixed_window; at least a second
  double rate = 0;          // leaky_bucket; a second, above 0
  std::uint32_t burst = 0;  // leaky_bucket and connections
  std::uint32_t conn = 0;   // connections; at least 1
  Duration delay{};         // connections
  Template key;             // the account is not in it: with that scope, the caller adds it
  KeyScope scope = KeyScope::account;
  ErrorHandling error_handling = ErrorHandling::exit;
  std::vector<Condition> when;
  Combine combine = Combine::all;
  // Of id, algorithm, window, key and scope, alike on every node: while it stays the same, the
  // rule's counters keep their meaning.
  std::uint64_t fingerprint = 0;
  std::uint32_t line = 0;  // of `count`, `rate` or `conn`
};

std::string_view to_string(Rule::Algorithm algorithm);

// limits/named/<id>.toml
struct NamedLimit {
  std::string id;
  std::uint32_t limit = 1;
  Duration period = 1s;  // whole seconds
  std::optional<std::string> description;
};

inline constexpr int kMaxTier = 255;

// [tiers] in system.toml. Capacities are for an hour, and may be 0 or kUnlimited.
struct Tiers {
  struct ByAction {
    int tier = 0;
    std::uint32_t limit_per_hour = kUnlimited;
    std::vector<std::string> actions;  // SIP methods, as written
  };

  bool enabled() const { return !default_capacities.empty() || !by_action.empty(); }
  // The method is compared without case. Of two entries that name it, the later holds.
  std::uint32_t capacity(int tier, std::string_view method) const;

  std::vector<std::uint32_t> default_capacities;  // by tier
  std::vector<ByAction> by_action;
};

}  // namespace sipsieve::config
