#include "cli/output/block_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <nlohmann/json.hpp>

#include "cli/client/fields.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/config/limits.hpp"

namespace sipsieve::cli {

namespace {

std::string failures_in_words(const nlohmann::json& block) {
  const std::string limit = text(block, "limit");
  if (limit == "failures.user_agents") return "a scanner's User-Agent";
  const std::string allowed = grouped(number(block, "allowed"));
  if (limit == "failures.probes")
    return fmt::format("too many names or numbers in vain (limit {})", allowed);
  return fmt::format("too many wrong passwords (limit {}, or 1 after a block)", allowed);
}

}  // namespace

std::string who(const nlohmann::json& block) {
  std::string address = text(block, "address");
  if (field(block, "port").is_null()) {
    return field(block, "transport").is_null() ? address : address + "/" + text(block, "transport");
  }
  if (address.contains(':')) address = fmt::format("[{}]", address);
  return fmt::format("{}:{}/{}", address, number(block, "port"), text(block, "transport"));
}

std::string what_drops(const nlohmann::json& block) {
  std::string drops = text(block, "drops");
  if (drops == "all") return drops;
  for (char& c : drops) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return drops;
}

std::string limit_in_words(const std::string& limit) {
  constexpr std::array<std::string_view, config::kLimitCount> kWords{
      "registrations a second", "invites a second", "packets a second",
      "registrations a minute", "invites a minute", "packets a minute"};
  const auto* found = std::ranges::find(config::kLimitNames, limit);
  if (found == config::kLimitNames.end()) return limit;
  return std::string{kWords.at(found - config::kLimitNames.begin())};
}

std::string why_blocked(const nlohmann::json& block) {
  const std::string cause = text(block, "cause");
  const std::string scope = text(block, "scope");
  const std::string key = text(block, "key");
  const std::string limit = text(block, "limit");
  const std::string subject = key.empty() || key == scope ? scope : scope + " " + key;
  const bool counts = !field(block, "allowed").is_null();
  const std::string allowed = grouped(number(block, "allowed"));

  std::string why;
  if (cause == "manual") {
    const std::string reason = text(block, "reason");
    why = reason.empty() ? "by hand" : "by hand: " + reason;
  } else if (cause == "access_list") {
    why = fmt::format("not admitted by the access list of {}", subject);
  } else if (cause == "failures") {
    why = failures_in_words(block);
    if (const std::string device = text(block, "device"); !device.empty())
      why += ", last as " + device;
  } else if (scope == "rule" || scope == "tier") {
    why = fmt::format("{} {}", scope, limit);
    if (counts) why += fmt::format(" allows {}", allowed);
    if (!key.empty()) why += fmt::format(" for {}", key);
  } else {
    why = fmt::format("{} over {} {}", subject, allowed, limit_in_words(limit));
  }
  if (cause == "crowd") why = "paused: " + why + ", with others";
  if (flag(block, "held") && cause != "crowd") why = "held: " + why;
  if (const std::string node = text(block, "node"); !node.empty()) why += " (on " + node + ")";
  return why;
}

std::string because(const nlohmann::json& block) {
  const std::string cause = text(block, "cause");
  const std::string scope = text(block, "scope");
  const std::string key = text(block, "key");
  const std::string limit = text(block, "limit");
  const std::string subject = key.empty() || key == scope ? "the " + scope : scope + " " + key;
  if (cause == "manual") return "somebody blocked it by hand";
  if (cause == "access_list")
    return fmt::format("the access list of {} does not admit it", subject);
  if (cause == "failures") {
    return (limit == "failures.user_agents" ? "it has " : "it tried ") + failures_in_words(block);
  }
  if (scope == "rule" || scope == "tier")
    return fmt::format("{} {} has no room for it", scope, limit);
  return fmt::format("{} went over {} {}{}", subject, grouped(number(block, "allowed")),
                     limit_in_words(limit), cause == "crowd" ? ", with other senders" : "");
}

std::string block_length(const nlohmann::json& block) {
  if (field(block, "seconds").is_null()) return "with no end";
  return "for " + short_span(real(block, "seconds"));
}

std::string causing_message(const nlohmann::json& block) {
  std::string message = text(block, "first_line");
  if (const std::string agent = text(block, "user_agent"); !agent.empty()) {
    message += " (User-Agent: " + agent + ")";
  }
  return message;
}

}  // namespace sipsieve::cli
