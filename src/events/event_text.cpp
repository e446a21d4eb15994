#include "sipsieve/events/event_text.hpp"

#include <fmt/format.h>

#include <cctype>

#include "events/member.hpp"
#include "sipsieve/events/block_text.hpp"

namespace sipsieve::events {
namespace {

using nlohmann::json;

std::string capitalised(std::string text) {
  text[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(text[0])));
  return text;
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
  if (type == "block") return capitalised(block_sentence(event));
  if (type == "unblock") {
    return fmt::format("The block of {} {}{}", who(event),
                       member_text(event, "why") == "expired" ? "ran out" : "was lifted",
                       clause(event, "; it dropped ", "dropped"));
  }
  if (type == "report") return report_sentence(event);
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
    return fmt::format("Allowed {} {}{}", who(event), block_length(event),
                       clause(event, ": ", "reason"));
  }
  if (type == "disallow") return who(event) + " is no longer allowed";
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
