#include "lists/read/lines.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "lists/read/actions.hpp"
#include "lists/read/address_sets.hpp"
#include "lists/read/ipset.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kMostTitleLines = 30;
// So many other words before an address make it part of a sentence, and no entry.
constexpr int kWordsOfSentence = 2;

// What the configuration files of servers and routers put around an address.
constexpr std::array kNeutralWords{"add"sv, "address"sv, "all"sv, "any"sv,     "from"sv, "host"sv,
                                   "ip"sv,  "list"sv,    "not"sv, "require"sv, "route"sv};
constexpr std::array kActionWords{"accept"sv, "allow"sv, "ban"sv,    "blackhole"sv, "block"sv,
                                  "deny"sv,   "drop"sv,  "permit"sv, "reject"sv,    "trust"sv};
constexpr std::array kNegatingWords{"!"sv, "del"sv, "delete"sv, "except"sv, "no"sv, "unban"sv};

bool is_among(std::string_view word, std::span<const std::string_view> words) {
  return std::ranges::any_of(words, [&](auto each) { return equal_ignoring_case(word, each); });
}

// What one line holds.
struct ScannedLine {
  std::vector<ListToken> addresses;  // but for those in a sentence
  bool has_other_text = false;
  bool has_anything = false;
  bool has_sentence = false;       // with an address in it
  std::string_view contrary_word;  // it says "not this one" of an address
  std::string_view after_addresses;
};

// Whether a semicolon between `before` and `rest` starts a comment, and not another cell.
bool is_remark(char before, std::string_view rest) {
  const bool is_last = !rest.contains(';');
  if (!starts_with_address(rest)) return is_last || before <= ' ' || rest.starts_with(' ');
  take_token(rest);
  const auto next = take_token(rest);
  return is_last && before <= ' ' && next && next->kind == ListToken::Kind::word;
}

bool is_contrary(std::string_view word, bool trusting) {
  // Norway is NO, and Apache blocks by "Require not ip".
  return stance_of(word) == opposite_stance(trusting) ||
         (word != "NO" && is_among(word, kNegatingWords)) ||
         (trusting && equal_ignoring_case(word, "not"));
}

bool ends_cell(std::string_view rest) {
  const auto next = take_token(rest);
  return !next || next->kind == ListToken::Kind::separator;
}

void scan_line(std::string_view text, const ListReadOptions& options, ScannedLine& line) {
  line.addresses.clear();
  line = {std::move(line.addresses)};
  int words = 0;  // in this cell
  std::string_view contrary;
  bool starts_cell = true;
  while (const auto token = take_token(text)) {
    const std::string_view word = token->text;
    const bool is_first = std::exchange(starts_cell, token->kind == ListToken::Kind::separator);
    if (starts_cell) {
      if (word == ";" && !line.addresses.empty() && is_remark(*(word.data() - 1), text)) return;
      words = 0;
      contrary = {};
    } else if (token->is_like_address()) {
      line.has_anything = true;
      if (words >= kWordsOfSentence) {
        line.has_sentence = true;
        continue;
      }
      line.addresses.push_back(*token);
      if (line.addresses.size() > options.max_entries) return;
      line.after_addresses = text;
      if (!contrary.empty()) line.contrary_word = contrary;
    } else if (is_contrary(word, options.trusting)) {
      contrary = word;
      // A cell of its own, or as in an access map: "192.0.2.1 permit".
      if (stance_of(word) && (is_first || !line.has_other_text) && ends_cell(text)) {
        line.contrary_word = word;
      }
      line.has_anything = true;
    } else if (is_among(word, kNeutralWords) || is_among(word, kActionWords)) {
      line.has_anything = true;
    } else if (word == ":" && line.addresses.empty()) {
      line.has_other_text = false;  // a label is no column
    } else if (word == "->" || word.find_first_not_of("-+*_.:\\") != std::string_view::npos) {
      line.has_anything = line.has_other_text = true;
      if (std::ranges::any_of(word, is_letter) && !is_digit(word[0])) ++words;
    }
  }
}

// "first last length", as DShield has it.
std::optional<WrittenRange> as_range_with_length(const ScannedLine& line) {
  if (line.addresses.size() != 2) return std::nullopt;
  std::string_view rest = line.after_addresses;
  auto token = take_token(rest);
  if (token && token->kind == ListToken::Kind::separator) token = take_token(rest);
  const auto length = token ? whole_number(token->text) : std::nullopt;
  const net::Address first = line.addresses[0].range.first;
  if (!length || *length > 32 || !first.is_v4()) return std::nullopt;
  const auto prefix = net::Prefix::of(first, static_cast<int>(*length) + 96);
  if (prefix.first != first || prefix.last() != line.addresses[1].range.first) return std::nullopt;
  return WrittenRange{first, prefix.bits};
}

void take_scanned(const ScannedLine& line, std::string_view text, std::size_t number,
                  EntryCollector& collector) {
  const auto broken = std::ranges::find(line.addresses, ListToken::Kind::broken, &ListToken::kind);
  if (line.addresses.empty() || broken != line.addresses.end()) {
    return collector.fault(number, [&] {
      const bool short_one = broken != line.addresses.end() && trim(text).size() > 80;
      return in_quotes(short_one ? broken->text : text) + " is not an address, a prefix or a range";
    });
  }
  if (!line.contrary_word.empty()) {
    for (const ListToken& address : line.addresses) {
      collector.add_contrary(address.range, number, line.contrary_word);
    }
    return;
  }
  if (line.addresses.size() > 1 && line.has_other_text) {
    if (const auto range = as_range_with_length(line)) return collector.add(*range, number);
    return collector.fault(number, [&] {
      return fmt::format(
          "two columns could be the address, {} and {}: give the number of one as {} "
          "(1,2 takes both, and 1-2 the range between them)",
          in_quotes(line.addresses[0].text), in_quotes(line.addresses[1].text),
          collector.options().column_option);
    });
  }
  for (const ListToken& address : line.addresses) collector.add(address.range, number);
}

// The regional registries write "ripencc|NL|ipv4|192.0.2.0|256|...", with a length for IPv6.
bool take_registry_line(std::string_view text, std::size_t number, EntryCollector& collector) {
  const std::size_t type = text.find("|ipv");
  if (type == std::string_view::npos || std::ranges::count(text.substr(0, type), '|') != 1)
    return false;
  std::string_view rest = text.substr(std::min(type + "|ipv4|"sv.size(), text.size()));
  const auto start = take_token(rest);
  if (!start || start->kind != ListToken::Kind::address || !rest.starts_with('|')) return false;
  const auto size = whole_number(rest.substr(1, rest.find('|', 1) - 1));
  WrittenRange range{start->range.first};
  if (!size || *size == 0 || *size > (range.first.is_v4() ? 0xffff'ffffU : 128U)) return false;
  if (range.first.is_v4()) {
    range.last = net::Address{0, range.first.low + *size - 1};
  } else {
    range.bits = static_cast<int>(*size);
  }
  collector.add(range, number);
  return true;
}

// "allow all;" and "deny from all" end a server's list.
bool is_default_rule(std::string_view text, const ScannedLine& line) {
  return !line.has_other_text && (text.ends_with(" all") || text.ends_with(" all;"));
}

// The word of a line such as "[whitelist]" or "deny:", which stands for the lines below it.
std::string_view section_word(std::string_view line) {
  if (line.ends_with(':')) return line.substr(0, line.size() - 1);
  return line.starts_with('[') && line.ends_with(']') ? line.substr(1, line.size() - 2) : "";
}

// A host name or a mistyped address on the first line is a fault, as it is on any other.
bool could_be_title(std::string_view text) {
  const auto first = take_token(text);
  if (!first) return true;
  const bool dotted = std::ranges::count(first->text, '.') > 0 && !first->text.ends_with('.');
  const bool alone = !trim(text).contains(' ') && !text.starts_with(' ');
  return !alone || !(dotted || (is_digit(first->text[0]) && text.starts_with(':')));
}

// Lines of two addresses each may be a table all the same: of the ends of ranges, or of senders
// and the one host that they sent to.
class PairCheck {
 public:
  void see(const ScannedLine& line) {
    const auto& found = line.addresses;
    if (found.size() != 2 || line.has_other_text || !found[0].range.is_single() ||
        !found[1].range.is_single()) {
      ranges_ = same_first_ = same_second_ = false;
      return;
    }
    const net::Address first = found[0].range.first;
    const net::Address second = found[1].range.first;
    if (lines_++ == 0) pair_ = {first, second};
    ranges_ = ranges_ && first < second && first.low % 8 == 0 && second.low % 8 == 7;
    same_first_ = same_first_ && first == pair_[0];
    same_second_ = same_second_ && second == pair_[1];
  }

  void conclude(EntryCollector& collector) const {
    if (lines_ == 0 || !(ranges_ || (lines_ > 1 && same_first_ != same_second_))) return;
    collector.refuse(0, fmt::format("two columns could be the address: set {} to 1 or 2 for one, "
                                    "to 1,2 for both, or to 1-2 if they are the ends of a range",
                                    collector.options().column_option));
  }

 private:
  std::size_t lines_ = 0;
  std::array<net::Address, 2> pair_{};
  bool ranges_ = true;
  bool same_first_ = true;
  bool same_second_ = true;
};

}  // namespace

bool is_comment(std::string_view line) {
  line = trim(line);
  return line.starts_with('#') || line.starts_with(';') || line.starts_with("//") ||
         line.starts_with("```");
}

bool is_total(std::string_view line) {
  constexpr std::array kTotals{"total"sv,    "totals"sv, "totaal"sv, "totale"sv,
                               "subtotal"sv, "grand"sv,  "sum"sv,    "summe"sv,
                               "somme"sv,    "suma"sv,   "gesamt"sv, "count"sv};
  constexpr std::array kCounted{"row"sv, "rows"sv, "entries"sv, "records"sv, "addresses"sv};
  const auto first = take_token(line);
  if (!first) return false;
  if (!whole_number(first->text)) return is_among(first->text, kTotals);
  const auto unit = take_token(line);  // as in a database's "(2 rows)"
  return unit && is_among(unit->text, kCounted);
}

void read_cell(std::string_view text, std::size_t line, EntryCollector& collector,
               std::string_view contrary) {
  while (!text.empty()) {
    const std::string_view part = take_line(text);
    ScannedLine scanned;
    scan_line(part, collector.options(), scanned);
    if (!contrary.empty()) scanned.contrary_word = contrary;
    if (scanned.has_anything) take_scanned(scanned, part, line, collector);
  }
}

void read_lines(std::string_view text, EntryCollector& collector) {
  ScannedLine scanned;
  PairCheck pairs;
  IpsetLines ipset{collector};
  AddressSetLines sets{collector};
  std::string_view contrary_section;
  std::size_t titles_left = kMostTitleLines;
  for (std::size_t number = 1; !text.empty() && !collector.refused(); ++number) {
    const std::string_view line = trim(take_line(text));
    if (line.empty() || is_comment(line)) continue;
    if (sets.take(line, number)) continue;
    if (!is_digit(line[0]) &&
        (ipset.take(line, number) || take_registry_line(line, number, collector))) {
      titles_left = 0;
      continue;
    }
    scan_line(line, collector.options(), scanned);
    if (!scanned.has_anything) continue;
    if (const auto section = section_word(line); scanned.addresses.empty() && !section.empty()) {
      const auto stance = stance_of(section);
      contrary_section = stance == opposite_stance(collector.options().trusting) ? section : "";
      if (stance) continue;
    }
    if (!contrary_section.empty()) scanned.contrary_word = contrary_section;
    if (scanned.addresses.empty() && (is_total(line) || is_default_rule(line, scanned))) continue;
    if (scanned.addresses.empty() && titles_left > 0 && could_be_title(line)) {
      --titles_left;
      if (scanned.has_sentence) {
        collector.leave_out(number, [&] { return in_quotes(line) + " is left out as a title"; });
      }
      continue;
    }
    if (!scanned.addresses.empty()) {
      titles_left = 0;
      pairs.see(scanned);
    }
    take_scanned(scanned, line, number, collector);
  }
  pairs.conclude(collector);
}

}  // namespace sipsieve::lists
