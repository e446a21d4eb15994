#include <algorithm>
#include <set>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/human.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/units.hpp"
#include "sipsieve/lists/ranges.hpp"
#include "sipsieve/lists/read.hpp"

namespace sipsieve::cli {
namespace {

using lists::ListEntry;

constexpr std::size_t kPrivateEntriesShown = 10;

std::string list_name(const std::string& file) {
  return file == "-" ? "standard input" : printable(file, 1000);
}

Outcome<std::vector<ListEntry>> entries_in(const Console& console, const std::string& file,
                                           const BlockOptions& options) {
  auto bytes = config::read_file_bytes(file, lists::kMaxListBytes);
  if (!bytes) return failed("{}", bytes.error());
  const std::string name = list_name(file);
  auto content = lists::read_list(
      std::move(*bytes), {.name = name, .column = options.column, .allow_wide = options.force});
  if (!content) return invalid("{}\nnothing was blocked", content.error());
  if (auto& faults = content->faults; !faults.empty()) {
    if (const std::size_t more = content->fault_count - faults.size(); more > 0) {
      faults.push_back(fmt::format("{}: and {} more", name, grouped(more)));
    }
    return invalid("{}\nnothing was blocked{}", fmt::join(faults, "\n"),
                   content->has_wide ? "; --force takes a prefix that wide" : "");
  }
  if (content->entries.empty()) return failed("{} lists no address", name);
  for (const std::string& note : content->left_out) console.warn("{}", note);
  if (const std::size_t more = content->left_out_count - content->left_out.size(); more > 0) {
    console.warn("{}: left out {} more", name, grouped(more));
  }
  return std::move(content->entries);
}

Outcome<std::vector<ListEntry>> entries_to_block(const Console& console,
                                                 const BlockOptions& options) {
  if (options.from_file) return entries_in(console, *options.from_file, options);
  if (options.addresses.empty()) return invalid("block needs an address, or --from-file FILE");
  std::vector<ListEntry> entries;
  for (const std::string& word : options.addresses) {
    const auto sender = parse_sender(word);
    if (!sender) return invalid("{}", sender.error());
    if (sender->port) {
      return invalid("\"{}\" has a port, but a block by hand takes the whole address: {}",
                     printable(word), net::to_string(sender->address));
    }
    if (const auto usual = lists::check_width(trim(word)); !usual && !options.force) {
      return invalid("{}; add --force if you mean that", usual.error());
    }
    entries.push_back({sender->address});
  }
  return entries;
}

Outcome<std::optional<Duration>> block_duration(const BlockOptions& options) {
  if (!options.duration) return std::nullopt;
  const auto span = config::parse_duration(*options.duration);
  if (!span) return invalid("--for: {}", span.error());
  if (*span < 1s) return invalid("--for must be at least 1s; without it a block has no end");
  return *span;
}

void warn_of_skipped(const Console& console, const std::string& file,
                     const std::vector<ListEntry>& entries, const Json& result) {
  const Json& skipped = field(result, "skipped");
  for (const Json& each : skipped) {
    const net::Prefix prefix = net::parse_prefix(text(each, "address")).value_or(net::Prefix{});
    const auto entry = std::ranges::find(entries, prefix, &ListEntry::prefix);
    console.warn("{}{}: refused: {}", list_name(file),
                 entry == entries.end() ? "" : fmt::format(":{}", entry->line),
                 text(each, "reason"));
  }
  if (const std::uint64_t count = number(result, "skipped_count"); count > skipped.size()) {
    console.warn("refused {} more", grouped(count - skipped.size()));
  }
}

// Published lists hold them, and the operator's own phones may be there.
void warn_of_private(const Context& context, const std::string& file,
                     const std::vector<ListEntry>& entries, const Json& result) {
  std::set<std::string> refused;
  for (const Json& each : field(result, "skipped")) refused.insert(text(each, "address"));
  std::size_t count = 0;
  for (const auto& [prefix, line] : entries) {
    const auto range = lists::private_ranges().find_overlap(prefix);
    if (!range) continue;
    const std::string blocked = net::to_string(prefix);
    if (refused.contains(blocked) || ++count > kPrivateEntriesShown) continue;
    context.console.warn("{}{}: blocked {}, which {}; to lift it: {}", list_name(file),
                         line == 0 ? "" : fmt::format(":{}", line), blocked,
                         range->contains(prefix)
                             ? "is private or special"
                             : "holds the private or special range " + net::to_string(*range),
                         command_for(context, "unblock " + blocked));
  }
  if (count > kPrivateEntriesShown) {
    context.console.warn("blocked {} with private or special addresses",
                         counted(count - kPrivateEntriesShown, "more entry"));
  }
}

std::string block_summary(const std::vector<ListEntry>& entries, std::optional<Duration> span,
                          const Json& result) {
  const std::uint64_t added = number(result, "added");
  const std::string what = entries.size() == 1 ? net::to_string(entries.front().prefix)
                                               : fmt::format("{} of {} entries", grouped(added),
                                                             grouped(entries.size()));
  if (entries.size() == 1 && added == 0) return what + " lies within a block that stands already.";
  std::string line = fmt::format("Blocked {} {}", what,
                                 span ? "for " + config::format_duration(*span) : "with no end");
  if (const std::uint64_t merged = number(result, "merged"); merged > 0) {
    line += fmt::format("; {} merged into others", grouped(merged));
  }
  if (const std::uint64_t skipped = number(result, "skipped_count"); skipped > 0) {
    line += fmt::format("; {} refused as trusted", grouped(skipped));
  }
  return line + ".";
}

}  // namespace

Outcome<> block(const Context& context, const BlockOptions& options) {
  const auto span = block_duration(options);
  if (!span) return std::unexpected(span.error());
  const auto entries = entries_to_block(context.console, options);
  if (!entries) return std::unexpected(entries.error());
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());

  // Published lists hold private ranges, so one trusted entry must not stop the rest.
  Json request{{"addresses", Json::array()}, {"skip_trusted", options.from_file.has_value()}};
  Json& addresses = request["addresses"];
  for (const ListEntry& entry : *entries) addresses.push_back(net::to_string(entry.prefix));
  if (*span) request["duration"] = config::format_duration(**span);
  if (!options.reason.empty()) request["reason"] = printable(options.reason, 1000);
  const auto result = link->ask("POST", "/v2/blocks", {}, request);
  if (!result) return std::unexpected(result.error());

  const Console& console = context.console;
  if (options.from_file) warn_of_skipped(console, *options.from_file, *entries, *result);
  if (context.json) console.json(*result);
  if (number(*result, "skipped_count") == entries->size()) return failed("nothing was blocked");
  if (options.from_file) warn_of_private(context, *options.from_file, *entries, *result);
  if (!context.json) console.line("{}", block_summary(*entries, *span, *result));
  if (const std::string warning = text(*result, "warning"); !warning.empty())
    console.warn("{}", warning);
  if (link->observes()) console.warn("the mode is observe, so nothing is dropped");
  return {};
}

}  // namespace sipsieve::cli
