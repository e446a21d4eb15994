#include "sipsieve/events/event_text.hpp"

#include <fmt/format.h>

#include "events/member.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::events {
namespace {

using nlohmann::json;

// The member between `before` and `after`, or nothing.
std::string clause(const json& event, std::string_view before, const char* key,
                   std::string_view after = {}) {
  const std::string text = member_text(event, key);
  return text.empty() ? "" : fmt::format("{}{}{}", before, text, after);
}

std::string sender_of(const json& event) {
  std::string address = member_text(event, "address");
  if (event.contains("count")) return clause(event, "", "count", " addresses");
  if (member_text(event, "port").empty()) return address;
  if (address.contains(':')) address = fmt::format("[{}]", address);
  return address + clause(event, ":", "port") + clause(event, "/", "transport");
}

std::string length_of(const json& event) {
  const auto span = config::parse_duration(member_text(event, "seconds"));
  return span ? "for " + config::format_duration(*span) : "with no end";
}

std::string_view action_of(const json& event) {
  const bool observing = member_text(event, "mode") == "observe";
  if (member_text(event, "held") == "true") return observing ? "Would hold" : "Held";
  return observing ? "Would block" : "Blocked";
}

std::string cause_of(const json& event) {
  const std::string cause = member_text(event, "cause");
  if (cause == "manual") return "by hand" + clause(event, ", ", "reason");
  const std::string subject = member_text(event, "scope") + clause(event, " ", "key");
  const std::string limit = member_text(event, "limit") + clause(event, " = ", "allowed");
  std::string why = fmt::format("{} went over {}", subject, limit);
  if (cause == "crowd") why += ", with other senders";
  if (cause == "access_list") why = fmt::format("the access list of {} refuses it", subject);
  if (cause == "rule") why = fmt::format("{} refuses it: {}", subject, limit);
  if (cause == "failures") why = "it broke " + limit + clause(event, ", last as ", "device");
  return why + clause(event, " (User-Agent: ", "user_agent", ")");
}

// For a type that has no sentence of its own.
std::string members_of(const json& event) {
  std::string text;
  for (const auto& [key, value] : event.items()) {
    if (key == "id" || key == "time" || key == "event" || key == "by") continue;
    text += clause(event, (text.empty() ? ": " : ", ") + key + " ", key.c_str());
  }
  return text;
}

std::string sentence_for(const json& event) {
  const std::string type = member_text(event, "event");
  if (type == "block") {
    return fmt::format("{} {} {}, dropping {}: {}", action_of(event), sender_of(event),
                       length_of(event), member_text(event, "drops"), cause_of(event));
  }
  if (type == "unblock") {
    return fmt::format("The block of {} {}{}", sender_of(event),
                       member_text(event, "why") == "expired" ? "ran out" : "was lifted",
                       clause(event, "; it dropped ", "dropped"));
  }
  if (type == "report") return fmt::format("Reported {}: {}", sender_of(event), cause_of(event));
  if (type == "name_under_attack") {
    return fmt::format("{} is under attack{}", member_text(event, "device"),
                       clause(event, ": wrong passwords come from ", "addresses", " addresses"));
  }
  if (type == "outage_began") return "The SBC refuses most of the names that it had accepted";
  if (type == "outage_ended") return "The SBC accepts known names again";
  if (type == "flood_started") {
    return "A flood from many sources began" +
           clause(event, ": the gate drops ", "dropped_per_second", " packets a second");
  }
  if (type == "flood_ended") {
    return "The flood is over" + clause(event, ": the gate dropped ", "dropped", " packets") +
           clause(event, " in ", "seconds", " s");
  }
  if (type == "allow") {
    return fmt::format("Allowed {} {}{}", sender_of(event), length_of(event),
                       clause(event, ": ", "reason"));
  }
  if (type == "disallow") return sender_of(event) + " is no longer allowed";
  if (type == "reload") {
    return member_text(event, "ok") == "true" ? "Reloaded"
                                              : "The reload failed" + clause(event, ": ", "errors");
  }
  if (type == "omitted") return clause(event, "", "count", " events came too fast to keep");
  if (type == "test") return "This is a test of the webhook";
  return type + members_of(event);
}

}  // namespace

std::string summary(const json& event) {
  return sentence_for(event) + clause(event, " [", "by", "]");
}

}  // namespace sipsieve::events
