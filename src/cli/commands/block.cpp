#include <algorithm>

#include "cli/address_list.hpp"
#include "cli/commands.hpp"
#include "cli/daemon_link.hpp"
#include "cli/fields.hpp"
#include "cli/output/human.hpp"
#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kMaxListSize = std::size_t{64} << 20;

std::string list_name(const std::string& file) {
  return file == "-" ? "standard input" : printable(file, 1000);
}

Outcome<std::vector<ListEntry>> entries_to_block(const BlockOptions& options) {
  if (options.from_file) {
    const auto content = config::read_text_file(*options.from_file, kMaxListSize);
    if (!content) return failed("{}", content.error());
    auto entries = parse_address_list(*content, list_name(*options.from_file));
    if (!entries) return invalid("{}\nnothing was blocked", entries.error());
    if (entries->empty()) return failed("{} lists no address", list_name(*options.from_file));
    return std::move(*entries);
  }
  if (options.addresses.empty()) return invalid("block needs an address, or --from-file FILE");
  std::vector<ListEntry> entries;
  for (const std::string& word : options.addresses) {
    const auto sender = parse_sender(word);
    if (!sender) return invalid("{}", sender.error());
    if (sender->port) {
      return invalid("\"{}\" has a port, but a block by hand takes the whole address: {}",
                     printable(word), net::to_string(sender->address));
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
    console.warn("{} more were refused", grouped(count - skipped.size()));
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
  const auto entries = entries_to_block(options);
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
  if (!context.json) console.line("{}", block_summary(*entries, *span, *result));
  if (const std::string warning = text(*result, "warning"); !warning.empty())
    console.warn("{}", warning);
  if (link->observes()) console.warn("the mode is observe, so nothing is dropped");
  return {};
}

}  // namespace sipsieve::cli
