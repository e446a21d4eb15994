#include "sipsieve/lists/read.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>
#include <utility>

#include "lists/read/archive.hpp"
#include "lists/read/collector.hpp"
#include "lists/read/csv.hpp"
#include "lists/read/iptables.hpp"
#include "lists/read/json.hpp"
#include "lists/read/lines.hpp"
#include "sipsieve/base/decompressor.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::lists {
namespace {

constexpr std::size_t kLongestErrorPage = 4096;

// What web pages and word processors put in, how reports make an address harmless, and a
// spreadsheet's errors, which would make a comment of the rest of their row.
std::string with_plain_characters(std::string text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 18> kPlain{{
      {"\u00a0", " "},
      {"\u200b", ""},
      {"\ufeff", ""},
      {"\u2018", "'"},
      {"\u2019", "'"},
      {"\u201c", "'"},
      {"\u201d", "'"},
      {"\u2013", "-"},
      {"\u2014", "-"},
      {"[.]", "."},
      {"[:]", ":"},
      {"#N/A", "?"},
      {"#DIV/0!", "?"},
      {"#NAME?", "?"},
      {"#NULL!", "?"},
      {"#NUM!", "?"},
      {"#REF!", "?"},
      {"#VALUE!", "?"},
  }};
  std::size_t kept = 0;
  for (std::string_view left = text; !left.empty();) {
    std::pair step{left.substr(0, 1), left.substr(0, 1)};
    if (left[0] == '[' || left[0] == '#' || (left[0] & 0x80) != 0) {
      const auto* found = std::ranges::find_if(
          kPlain, [&](const auto& each) { return left.starts_with(each.first); });
      if (found != kPlain.end()) step = *found;
    }
    if (!step.second.empty()) text[kept++] = step.second[0];
    left.remove_prefix(step.first.size());
  }
  text.resize(kept);
  return text;
}

bool is_markup(std::string_view text) {
  text = trim(text);
  const std::string start = ascii_lower(text.substr(0, kLongestErrorPage));
  return (text.starts_with('<') && !starts_with_address(text)) ||
         (!is_comment(text) && !starts_with_address(text) && start.contains("<html"));
}

// A server that refuses a client often names the client's address.
std::optional<std::string_view> find_error_line(std::string_view text) {
  constexpr auto kSigns = std::to_array<std::string_view>({"error",
                                                           "denied",
                                                           "forbidden",
                                                           "not found",
                                                           "unauthorized",
                                                           "rate limit",
                                                           "rate-limit",
                                                           "exceeded",
                                                           "unavailable",
                                                           "your ip",
                                                           "try again",
                                                           "too many requests",
                                                           "has been banned",
                                                           "has been blocked",
                                                           "api key",
                                                           "invalid key",
                                                           R"("success":false)",
                                                           R"("success": false)",
                                                           R"("status":"fail")",
                                                           R"("status": "fail")"});
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (is_comment(line)) continue;
    // What follows an address in other cells, or in a comment, describes that address.
    const std::string words = ascii_lower(
        line.substr(0, starts_with_address(line) ? line.find_first_of("#;,|\t/") : line.size()));
    if (std::ranges::any_of(kSigns, [&](auto sign) { return words.contains(sign); })) return line;
  }
  return std::nullopt;
}

Result<std::string> as_text(std::string bytes) {
  auto unpacked = decompress(std::move(bytes), kMaxListBytes);
  if (unpacked) unpacked = out_of_archive(std::move(*unpacked), kMaxListBytes);
  if (!unpacked) return std::unexpected(unpacked.error());
  auto text = config::decode_text(*unpacked);
  if (!text) return text;
  return with_plain_characters(std::move(*text));
}

}  // namespace

Result<ListContent> read_list(std::string bytes, const ListReadOptions& options) {
  auto text = as_text(std::move(bytes));
  if (!text) return failure("{}: {}", options.name, text.error());
  const auto json = find_json(*text);
  if (!json && is_markup(*text)) {
    return failure("{}: it is a web page, not a list of addresses", options.name);
  }

  EntryCollector collector{options};
  const bool iptables = !json && is_iptables(*text);
  const auto table = json || iptables ? nullptr : find_table(*text, !options.column.empty());
  if (json || table) {
    read_columns(json ? *json : *table, collector);
  } else if (iptables) {
    read_iptables(*text, collector);
  } else {
    read_lines(*text, collector);
  }
  auto content = std::move(collector).finish();

  const bool may_be_error = options.downloaded && !table && !iptables && content &&
                            content->entries.size() <= 1 && text->size() <= kLongestErrorPage;
  if (const auto line = may_be_error ? find_error_line(*text) : std::nullopt) {
    return failure("{}: it is an error message: {}", options.name, in_quotes(*line));
  }
  return content;
}

}  // namespace sipsieve::lists
