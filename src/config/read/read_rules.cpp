#include <algorithm>
#include <array>

#include "config/read/readers.hpp"
#include "config/template/pattern.hpp"
#include "sipsieve/base/digest.hpp"
#include "sipsieve/base/nearest_word.hpp"
#include "sipsieve/base/text.hpp"

// Rules, tiers and named limits.
namespace sipsieve::config {
namespace {

constexpr std::int64_t kHighestCount = 1'000'000'000;
constexpr std::size_t kMostConditions = 64;
constexpr std::size_t kMostActions = 256;  // each request is compared with them
constexpr std::size_t kLongestAction = 128;
constexpr std::size_t kLongestDescription = 1'024;

// IANA's list.
constexpr std::array<std::string_view, 14> kRegisteredMethods{
    "INVITE", "REGISTER", "OPTIONS", "SUBSCRIBE", "NOTIFY", "MESSAGE", "PUBLISH",
    "REFER",  "INFO",     "UPDATE",  "PRACK",     "ACK",    "BYE",     "CANCEL"};

struct RuleParameter {
  std::string_view key;
  std::array<bool, kAlgorithmNames.size()> used_by;
};

constexpr std::array<RuleParameter, 6> kRuleParameters{{
    {"count", {true, false, false}},
    {"window", {true, false, false}},
    {"rate", {false, true, false}},
    {"burst", {false, true, true}},
    {"conn", {false, false, true}},
    {"delay", {false, false, true}},
}};

Result<std::string> parse_description(std::string text) {
  if (text.size() <= kLongestDescription) return text;
  return failure("can have at most {} bytes", kLongestDescription);
}

Result<std::string> parse_action(std::string_view text) {
  text = trim(text);
  const auto is_token = [](char c) { return is_bare_key_char(c) || c == '.'; };
  if (!text.empty() && text.size() <= kLongestAction && std::ranges::all_of(text, is_token)) {
    return std::string{text};
  }
  return failure(R"(expected a SIP method such as "INVITE", found {})", in_quotes(text));
}

// Only a warning, since a network may have methods of its own.
void warn_of_unknown_method(const Field& field, std::string_view method) {
  const auto is_it = [method](std::string_view name) { return equal_ignoring_case(name, method); };
  if (std::ranges::any_of(kRegisteredMethods, is_it)) return;
  field.warning(fmt::format("{} is not a standard SIP method; did you mean \"{}\"?",
                            in_quotes(method), nearest_word(method, kRegisteredMethods)));
}

void warn_of_method_never_seen(const Field& table, const Condition& condition) {
  std::string left = condition.left.source();
  std::erase(left, ' ');
  const std::string& method = condition.right.source();
  if (left != "{{method}}" || method.empty() || !condition.right.is_constant()) return;
  warn_of_unknown_method(table["right"], method);
  if (std::ranges::any_of(method, [](char c) { return c >= 'a' && c <= 'z'; })) {
    table["right"].warning("no method is equal to this: write it in capitals");
  }
}

void read_parameters(const Field& root, Rule& rule) {
  for (const auto& [key, used_by] : kRuleParameters) {
    if (root[key] && !used_by[std::to_underlying(rule.algorithm)]) {
      root[key].error(fmt::format("has no meaning for {}", to_string(rule.algorithm)));
    }
  }
  assign(rule.burst, root["burst"].integer(0, kHighestCount));
  switch (rule.algorithm) {
    case Rule::Algorithm::fixed_window:
      assign(rule.count, root.require("count").integer(0, kHighestCount));
      assign(rule.window, root.require("window").duration(1s));
      rule.line = root["count"].line();
      break;
    case Rule::Algorithm::leaky_bucket:
      assign(rule.rate, root.require("rate").decimal(0.000'01, 1'000'000));
      rule.line = root["rate"].line();
      break;
    case Rule::Algorithm::connections:
      assign(rule.conn, root.require("conn").integer(1, kHighestCount));
      assign(rule.delay, root["delay"].duration(0s, 1h));
      rule.line = root["conn"].line();
      break;
  }
}

Condition read_condition(const Field& table) {
  table.has_only({"left", "op", "right"});
  Condition condition;
  const auto left = table.require("left").parse(Template::compile);
  assign(condition.left, left);
  assign(condition.op, table.require("op").choice(kOpNames));
  const Field right = table.require("right");
  if (condition.op == Condition::Op::matches) {
    assign(condition.pattern, right.parse(Pattern::compile));
  } else {
    assign(condition.right, right.parse(Template::compile));
  }
  if (left && left->is_constant() && condition.right.is_constant()) {
    table["left"].warning("this is the same for every request: a variable reads {{ method }}");
  }
  warn_of_method_never_seen(table, condition);
  return condition;
}

std::uint64_t fingerprint_of(const Rule& rule) {
  return StableDigest{0}(
      fmt::format("{}\n{}\n{}\n{}\n{}", rule.id, to_string(rule.algorithm), rule.window.count(),
                  kKeyScopeNames[std::to_underlying(rule.scope)], rule.key.source()));
}

}  // namespace

Rule read_rule(const Field& root, std::string id) {
  root.has_only({"algorithm", "count", "window", "rate", "burst", "conn", "delay", "key", "scope",
                 "error_handling", "when", "combine_op", "description"});
  Rule rule;
  rule.id = std::move(id);
  assign(rule.description, root["description"].parse(parse_description));
  if (const auto algorithm = root.require("algorithm").choice(kAlgorithmNames)) {
    assign(rule.algorithm, algorithm);
    read_parameters(root, rule);
  }
  assign(rule.key, root.require("key").parse(Template::compile));
  assign(rule.scope, root["scope"].choice(kKeyScopeNames));
  assign(rule.error_handling, root["error_handling"].choice(kErrorHandlingNames));
  assign(rule.combine, root["combine_op"].choice(kCombineNames));
  const std::vector<Field> when = root["when"].items();
  if (when.size() > kMostConditions) {
    root["when"].error(fmt::format("can have at most {} conditions", kMostConditions));
  } else {
    for (const Field& item : when) rule.when.push_back(read_condition(item));
  }
  rule.fingerprint = fingerprint_of(rule);
  return rule;
}

NamedLimit read_named_limit(const Field& root, std::string id) {
  root.has_only({"limit", "period", "description"});
  NamedLimit named;
  named.id = std::move(id);
  assign(named.limit, root.require("limit").integer(1, kHighestCount));
  assign(named.period, root.require("period").duration(1s));
  if (named.period % 1s != 0s) root["period"].expected("a whole number of seconds");
  named.description = root["description"].parse(parse_description);
  return named;
}

std::vector<std::uint32_t> read_capacities(const Field& list) {
  std::vector<std::uint32_t> capacities;
  for (const Field& item : list.items()) capacities.push_back(item.limit().value_or(kUnlimited));
  if (capacities.size() > kMaxTier + 1) list.error(fmt::format("the last tier is {}", kMaxTier));
  return capacities;
}

std::vector<Tiers::ByAction> read_by_action(const Field& list, std::string_view limit_key) {
  std::vector<Tiers::ByAction> entries;
  std::size_t actions = 0;
  for (const Field& item : list.items()) {
    item.has_only({"tier", limit_key, "actions"});
    Tiers::ByAction& entry = entries.emplace_back();
    assign(entry.tier, item.require("tier").integer(0, kMaxTier));
    assign(entry.limit_per_hour, item.require(limit_key).limit());
    for (const Field& action : item.require("actions").items()) {
      auto name = action.parse(parse_action);
      if (!name) continue;
      warn_of_unknown_method(action, *name);
      entry.actions.push_back(std::move(*name));
    }
    actions += std::max<std::size_t>(entry.actions.size(), 1);
  }
  if (actions > kMostActions) list.error(fmt::format("can name at most {} actions", kMostActions));
  return entries;
}

}  // namespace sipsieve::config
