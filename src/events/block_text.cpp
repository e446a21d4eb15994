#include "sipsieve/events/block_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <utility>

#include "events/member.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/short_span.hpp"
#include "sipsieve/config/limits.hpp"

namespace sipsieve::events {
namespace {

std::uint64_t whole_member(const nlohmann::json& block, const char* key) {
  const auto found = block.find(key);
  return found != block.end() && found->is_number() && *found > 0 ? found->get<std::uint64_t>() : 0;
}

bool is_hold(const nlohmann::json& block) { return member_text(block, "held") == "true"; }

// "5 invites a second". A limit of a later release keeps its name.
std::string limit_in_words(const nlohmann::json& block) {
  constexpr std::array<std::string_view, 3> kCounted{"registration", "invite", "packet"};
  const std::string limit = member_text(block, "limit");
  const std::uint64_t allowed = whole_member(block, "allowed");
  const auto* found = std::ranges::find(config::kLimitNames, limit);
  if (found == config::kLimitNames.end()) return grouped(allowed) + " " + limit;
  const auto index = static_cast<std::size_t>(found - config::kLimitNames.begin());
  return counted(allowed, kCounted.at(std::to_underlying(config::counter_of(index)))) +
         (config::window_of(index) == config::Window::per_second ? " a second" : " a minute");
}

std::string failures_in_words(const nlohmann::json& block) {
  const std::string limit = member_text(block, "limit");
  if (limit == "failures.user_agents") return "a scanner's User-Agent";
  const bool probes = limit == "failures.probes";
  return fmt::format("too many {} (limit {})",
                     probes ? "names or numbers in vain" : "wrong passwords",
                     grouped(whole_member(block, "allowed")));
}

std::string limited_subject(const nlohmann::json& block) {
  const std::string scope = member_text(block, "scope");
  const std::string key = member_text(block, "key");
  return key.empty() || key == scope ? "the " + scope : scope + " " + key;
}

std::string cause_in_words(const nlohmann::json& block) {
  const std::string cause = member_text(block, "cause");
  const std::string scope = member_text(block, "scope");
  if (cause == "manual") return "by hand" + clause(block, ": ", "reason");
  if (cause == "access_list") return "not admitted by the access list of " + limited_subject(block);
  if (cause == "failures") return failures_in_words(block) + clause(block, ", last as ", "device");
  if (scope == "rule" || scope == "tier") {
    const bool counts = !member_text(block, "allowed").empty();
    return scope + clause(block, " ", "limit") +
           (counts ? " allows " + grouped(whole_member(block, "allowed")) : "") +
           clause(block, " for ", "key");
  }
  return fmt::format("{} over {}{}", limited_subject(block), limit_in_words(block),
                     cause == "crowd" ? ", with others" : "");
}

std::string cause_and_node(const nlohmann::json& block) {
  return cause_in_words(block) + clause(block, " (on ", "node", ")");
}

std::string agent_clause(const nlohmann::json& block) {
  return clause(block, " (User-Agent: ", "user_agent", ")");
}

}  // namespace

std::string who(const nlohmann::json& block) {
  std::string text = member_text(block, "address");
  const std::string port = clause(block, ":", "port");
  if (!port.empty() && text.contains(':')) text = fmt::format("[{}]", text);
  text += port + clause(block, "/", "transport");
  const std::uint64_t count = whole_member(block, "count");
  return count > 1 ? fmt::format("{} and {} more", text, grouped(count - 1)) : text;
}

std::string what_drops(const nlohmann::json& block) {
  std::string drops = member_text(block, "drops");
  if (drops == "all") return drops;
  for (char& c : drops) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return drops;
}

std::string why_blocked(const nlohmann::json& block) {
  if (member_text(block, "cause") == "crowd") return "paused: " + cause_and_node(block);
  return (is_hold(block) ? "held: " : "") + cause_and_node(block);
}

std::string because(const nlohmann::json& block) {
  const std::string cause = member_text(block, "cause");
  const std::string scope = member_text(block, "scope");
  const std::string limit = member_text(block, "limit");
  if (cause == "manual") return "somebody blocked it by hand";
  if (cause == "access_list")
    return fmt::format("the access list of {} does not admit it", limited_subject(block));
  if (cause == "failures") {
    return (limit == "failures.user_agents" ? "it has " : "it tried ") + failures_in_words(block);
  }
  if (scope == "rule" || scope == "tier")
    return fmt::format("{} {} has no room for it", scope, limit);
  return fmt::format("{} went over {}{}", limited_subject(block), limit_in_words(block),
                     cause == "crowd" ? ", with other senders" : "");
}

std::string block_length(const nlohmann::json& block) {
  if (member_text(block, "seconds").empty()) return "with no end";
  return "for " + short_span(member_number(block, "seconds"));
}

std::string causing_message(const nlohmann::json& block) {
  return member_text(block, "first_line") + agent_clause(block);
}

std::string block_sentence(const nlohmann::json& event) {
  const bool observing = member_text(event, "mode") == "observe";
  const char* action = observing ? "would block" : "blocked";
  if (is_hold(event)) action = observing ? "would hold" : "held";
  return fmt::format("{} {} {}, dropping {}: {}{}", action, who(event), block_length(event),
                     what_drops(event), cause_and_node(event), agent_clause(event));
}

std::string report_sentence(const nlohmann::json& event) {
  return fmt::format("{} is reported and not blocked: {}{}", who(event), cause_and_node(event),
                     agent_clause(event));
}

}  // namespace sipsieve::events
