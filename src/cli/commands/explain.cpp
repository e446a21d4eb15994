#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/daemon_link.hpp"
#include "cli/fields.hpp"
#include "cli/output/block_text.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "cli/output/usage_text.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {
namespace {

// An office or a realm can have thousands of each.
constexpr std::size_t kExplainedItems = 20;

class Explanation {
 public:
  Explanation(const Context& context, const Json& found)
      : context_(context), console_(context.console), found_(found) {}

  void print() const {
    print_standing();
    print_section("Blocks", "blocks", &Explanation::print_block);
    print_section("Verified endpoints", "registrations", &Explanation::print_registration);
    print_section("Trunk addresses", "trunks", &Explanation::print_registration);
    print_section("Offences that lengthen the next block", "offences",
                  &Explanation::print_offences);
    print_section("Counters", "counters", &Explanation::print_usage);
    print_section("Recent blocks", "recent", &Explanation::print_recent);
  }

 private:
  std::string standing() const {
    if (flag(found_, "trusted")) {
      return fmt::format("is {}: never counted, never blocked",
                         console_.paint(Style::good, "trusted"));
    }
    const bool blocked = flag(found_, "blocked");
    const bool verified = flag(found_, "verified");
    const Style style = blocked ? Style::bad : Style::good;
    if (text(found_, "kind") == "address") {
      return fmt::format("is {}, {}, not trusted",
                         console_.paint(style, blocked ? "blocked" : "not blocked"),
                         verified ? "verified" : "not verified");
    }
    // A name is never blocked itself, and the sender that is may have forged it.
    return fmt::format("is {}, and {}", verified ? "verified" : "not verified",
                       console_.paint(style, blocked ? "a sender of this name is blocked"
                                                     : "its senders are not blocked"));
  }

  void print_standing() const {
    console_.line("{} {}.", console_.paint(Style::bold, text(found_, "subject")), standing());
    if (const std::string account = text(found_, "account"); !account.empty()) {
      console_.line("It belongs to account {}.", account);
    } else if (text(found_, "kind") != "address") {
      console_.line("No account lists this realm, so the system's defaults apply.");
    }
    if (text(found_, "kind") == "device" && !flag(found_, "verified") && !flag(found_, "blocked")) {
      console_.line("Its address is not known, and may be blocked for others: explain that too.");
    }
  }

  void print_section(std::string_view title, const char* key,
                     void (Explanation::*print_item)(const Json&) const) const {
    const Json& items = field(found_, key);
    if (items.empty()) return;
    console_.line("\n{}", console_.paint(Style::bold, title));
    for (const Json& item : items | std::views::take(kExplainedItems)) (this->*print_item)(item);
    if (items.size() > kExplainedItems) {
      console_.line("  ... and {} more, which --json lists",
                    grouped(items.size() - kExplainedItems));
    }
  }

  void print_cause(const Json& block) const {
    console_.line("    why:      {}", why_blocked(block));
    if (const std::string message = causing_message(block); !message.empty()) {
      console_.line("    message:  {}", message);
    }
  }

  void print_block(const Json& block) const {
    const bool ends = !field(block, "seconds_left").is_null();
    console_.line("  {} drops {} since {}, {}; {} dropped", console_.paint(Style::bad, who(block)),
                  what_drops(block), local_time(real(block, "since")),
                  ends ? short_span(real(block, "seconds_left")) + " left" : "with no end",
                  grouped(number(block, "dropped")));
    print_cause(block);
    if (const auto sender = parse_sender(who(block))) {
      console_.line("    to lift:  {}",
                    command_for(context_, "unblock " + shell_word(to_string(*sender))));
    }
  }

  void print_recent(const Json& event) const {
    console_.line("  {}  {}, {} {}", local_time(real(event, "time")), who(event), what_drops(event),
                  block_length(event));
    print_cause(event);
  }

  void print_registration(const Json& registration) const {
    const bool ends = !field(registration, "expires").is_null();
    console_.line("  {} as {}{}", who(registration), text(registration, "device"),
                  ends ? ", until " + local_time(real(registration, "expires")) : "");
  }

  void print_offences(const Json& offences) const {
    const Json& times = field(offences, "times");
    if (times.empty() || !times.back().is_number()) return;
    console_.line("  {}: {}, the last at {}", who(offences), counted(times.size(), "offence"),
                  local_time(times.back().get<double>()));
  }

  void print_usage(const Json& usage) const {
    constexpr auto kRight = TextTable::Align::right;
    const std::string scope = text(usage, "scope");
    const std::string key = text(usage, "key");
    console_.line("  {}{}", scope, key.empty() || key == scope ? "" : " " + key);
    TextTable table{{{}, {"", kRight}, {}, {"", kRight}, {"", kRight}, {}}};
    for (const Json& counter : field(usage, "counters")) {
      const auto share = share_of_limit(counter);
      const bool set = !field(counter, "file").is_null();
      table.add({{text(counter, "limit")},
                 {grouped(number(counter, "count")), share_style(share)},
                 {"of"},
                 {share ? grouped(number(counter, "allowed")) : "unlimited"},
                 {percent(share), share_style(share)},
                 {set ? text(counter, "file") + ":" + text(counter, "line") : "", Style::dim}});
    }
    table.print(console_, "    ");
  }

  const Context& context_;
  const Console& console_;
  const Json& found_;
};

Outcome<std::string> explain_subject(std::string_view typed) {
  const std::string_view subject = trim(typed);
  if (subject.empty()) return invalid("explain needs an address, USER@REALM or a realm");
  const auto sender = parse_sender(subject);
  if (sender) return to_string(*sender);
  // A mistyped address must not come back as a realm that is "not blocked".
  const bool numeric = subject.find_first_not_of("0123456789.:/") == std::string_view::npos;
  if (numeric && !subject.contains('.')) {
    return invalid("\"{0}\" has no realm: write {0}@REALM", printable(subject));
  }
  if (numeric) return invalid("{}", sender.error());
  return std::string{subject};
}

}  // namespace

Outcome<> explain(const Context& context, const SubjectOptions& options) {
  const auto subject = explain_subject(options.subject);
  if (!subject) return std::unexpected(subject.error());
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto found = link->ask("GET", "/v2/explain", {{"subject", *subject}});
  if (!found) return std::unexpected(found.error());
  if (context.json) {
    context.console.json(*found);
    return {};
  }
  Explanation{context, *found}.print();
  if (flag(*found, "blocked") && link->observes()) {
    context.console.warn("the mode is observe, so these blocks drop nothing");
  }
  return {};
}

}  // namespace sipsieve::cli
