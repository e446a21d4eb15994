#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <ranges>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/explained_counters.hpp"
#include "cli/output/failing_table.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/events/block_text.hpp"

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
    if (const std::string why = text(found_, "why_trusted"); !why.empty())
      console_.line("{}.", why);
    print_allowance();
    print_reason();
    print_section("Blocks", "blocks", &Explanation::print_block);
    print_section("Lists", "lists", &Explanation::print_listing);
    print_section("Verified endpoints", "registrations", &Explanation::print_registration);
    print_section("Trunk addresses", "trunks", &Explanation::print_registration);
    print_section("Offences that lengthen the next block", "offences",
                  &Explanation::print_offences);
    print_failures();
    print_explained_counters(console_, found_);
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
    const bool held = flag(found_, "held");
    const Style style = held ? Style::warning : blocked ? Style::bad : Style::good;
    if (text(found_, "kind") == "address") {
      return fmt::format("is {}, {}, not trusted",
                         console_.paint(style, held      ? "held"
                                               : blocked ? "blocked"
                                                         : "not blocked"),
                         verified ? "verified" : "not verified");
    }
    // A name is never blocked itself, and the sender that is may have forged it.
    return fmt::format("is {}, and {}", verified ? "verified" : "not verified",
                       console_.paint(style, held      ? "a sender of this name is held"
                                             : blocked ? "a sender of this name is blocked"
                                                       : "its senders are not blocked"));
  }

  // What its standing means for it. Empty where there is nothing to add.
  std::string consequence() const {
    if (flag(found_, "trusted") || text(found_, "kind") != "address") return "";
    if (flag(found_, "balancer")) {
      return "It is a balancer that speaks the PROXY protocol: `sipsieve status` says what to do.";
    }
    if (flag(found_, "provider")) {
      return "Its standing is verified: it is a provider that the SBC registers with.";
    }
    const std::string name = text(found_, "standing");
    if (name.empty()) return "";
    if (name == "stranger") return "Its standing is stranger: over a limit, it is blocked.";
    const bool ends = name == "known" && !field(found_, "known_until").is_null();
    return fmt::format("Its standing is {}{}: over a limit, it is only held, unless it floods.",
                       name, ends ? " until " + local_time(real(found_, "known_until")) : "");
  }

  void print_allowance() const {
    const Json& allowance = field(found_, "allowance");
    if (allowance.is_null()) return;
    const std::string reason = text(allowance, "reason");
    console_.line("It is allowed until {} ({} from now), as {} asked{}.",
                  local_time(real(allowance, "expires")),
                  short_span(real(allowance, "seconds_left")), text(allowance, "by"),
                  reason.empty() ? "" : ": " + reason);
  }

  // One sentence: why, and until when, for the block or hold that ends last.
  void print_reason() const {
    const Json& blocks = field(found_, "blocks");
    if (blocks.empty()) return print_recent_hold();
    const Json& block = *std::ranges::max_element(blocks, {}, [](const Json& each) {
      return std::pair{field(each, "expires").is_null(), real(each, "expires")};
    });
    const std::string until =
        field(block, "expires").is_null()
            ? "with no end"
            : fmt::format("until {} ({} from now)", local_time(real(block, "expires")),
                          short_span(real(block, "seconds_left")));
    if (!flag(block, "held")) {
      return console_.line("{} is blocked {}, because {}.", events::who(block), until,
                           events::because(block));
    }
    const std::string drops = events::what_drops(block);
    console_.line("{} is held {}, because {}; {} dropped, and its calls go on.", events::who(block),
                  until, events::because(block),
                  drops == "all" ? "its new requests are" : "only its new " + drops + "s are");
  }

  // A hold is often over before anybody can ask. Its events come once a minute.
  void print_recent_hold() const {
    const double now = to_seconds(std::chrono::system_clock::now().time_since_epoch());
    for (const Json& event : field(found_, "recent")) {
      if (!flag(event, "held") || real(event, "expires") < now - 120) continue;
      return console_.line("{} was held at {} {}, because {}; it has room again now.",
                           events::who(event), local_time(real(event, "time")),
                           events::block_length(event), events::because(event));
    }
  }

  void print_failures() const {
    const Json& names = field(found_, "failing");
    const Json& offence = field(found_, "failure_offence");
    if (names.empty() && offence.is_null()) return;
    console_.line("\n{}", console_.paint(Style::bold, "Names tried, and the SBC's answers"));
    TextTable table = failing_table();
    for (const Json& name : names | std::views::take(kExplainedItems)) add_failing_row(table, name);
    if (!table.empty()) table.print(console_, "  ");
    print_rest(names);
    if (offence.is_null()) return;
    console_.line("  {} is at step {} of failures.durations, which is remembered until {}",
                  text(offence, "address"), number(offence, "step"),
                  local_time(real(offence, "until")));
  }

  void print_rest(const Json& items) const {
    if (items.size() <= kExplainedItems) return;
    console_.line("  ... and {} more, which --json lists", grouped(items.size() - kExplainedItems));
  }

  void print_standing() const {
    console_.line("{} {}.", console_.paint(Style::bold, text(found_, "subject")), standing());
    if (const std::string line = consequence(); !line.empty()) console_.line("{}", line);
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
    print_rest(items);
  }

  void print_cause(const Json& block) const {
    console_.line("    why:      {}", events::why_blocked(block));
    if (const std::string message = events::causing_message(block); !message.empty()) {
      console_.line("    message:  {}", message);
    }
  }

  void print_block(const Json& block) const {
    const bool ends = !field(block, "seconds_left").is_null();
    console_.line("  {} drops {} since {}, {}; {} dropped",
                  console_.paint(Style::bad, events::who(block)), events::what_drops(block),
                  local_time(real(block, "since")),
                  ends ? short_span(real(block, "seconds_left")) + " left" : "with no end",
                  grouped(number(block, "dropped")));
    print_cause(block);
    if (const auto sender = parse_sender(events::who(block))) {
      console_.line("    to lift:  {}",
                    command_for(context_, "unblock " + shell_word(to_string(*sender))));
    }
  }

  void print_listing(const Json& list) const {
    const bool drops = flag(list, "dropping");
    const char* effect = drops ? "and drops all but its verified endpoints" : "but spares it";
    console_.line(
        "  {} holds {}, {}", console_.paint(drops ? Style::bad : Style::plain, text(list, "name")),
        text(list, "address"), text(list, "action") == "trust" ? "and trusts it" : effect);
    if (const auto sender = parse_sender(text(found_, "subject")); sender && drops) {
      console_.line("    to let in:  {}",
                    command_for(context_, "allow " + shell_word(net::to_string(sender->address)) +
                                              " --for 1h"));
    }
  }

  void print_recent(const Json& event) const {
    console_.line("  {}  {}, {} {}", local_time(real(event, "time")), events::who(event),
                  events::what_drops(event), events::block_length(event));
    print_cause(event);
  }

  void print_registration(const Json& registration) const {
    const bool ends = !field(registration, "expires").is_null();
    console_.line("  {} as {}{}", events::who(registration), text(registration, "device"),
                  ends ? ", until " + local_time(real(registration, "expires")) : "");
  }

  void print_offences(const Json& offences) const {
    const Json& times = field(offences, "times");
    if (times.empty() || !times.back().is_number()) return;
    console_.line("  {}: {}, the last at {}", events::who(offences),
                  counted(times.size(), "offence"), local_time(times.back().get<double>()));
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
