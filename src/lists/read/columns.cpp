#include "lists/read/columns.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <ranges>
#include <utility>

#include "lists/read/actions.hpp"
#include "lists/read/lines.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

using RecordCells = std::span<const RecordSource::CsvCell>;

constexpr std::size_t kColumnsNamedInMessage = 8;

struct ColumnProfile {
  std::size_t filled = 0;
  std::size_t addresses = 0;
  std::size_t ipv6 = 0;
  std::size_t lengths = 0;       // numbers up to 128, and netmasks
  bool follows_address = false;  // in some record
  bool says_action = false;      // by its name
  std::optional<Stance> flag;    // likewise
  bool contrary_apart = false;   // it says the opposite of the list in a record with no address

  // As "allow" under "action" does, or "yes" under "whitelisted".
  bool says(Stance stance, std::string_view text) const {
    return (says_action && stance_of(text) == stance) ||
           (flag == stance &&
            (equal_ignoring_case(text, "true") || equal_ignoring_case(text, "yes")));
  }
  bool holds_lengths() const { return filled > 0 && lengths == filled; }
  bool holds_addresses() const {
    return addresses > 0 && 2 * addresses >= filled && !holds_lengths();
  }
};

struct ColumnChoice {
  std::vector<std::size_t> addresses;
  std::optional<std::size_t> range_end;
  std::optional<std::size_t> length;
  bool length_is_sure = false;  // or it may be a length of something else
};

bool has_any(std::string_view name, std::initializer_list<std::string_view> parts) {
  const std::string lower = ascii_lower(name);
  return std::ranges::any_of(parts, [&](std::string_view part) { return lower.contains(part); });
}

// A field of JSON is named by its path.
std::string_view last_name(std::string_view name) { return name.substr(name.rfind('.') + 1); }

bool surely_names_length(std::string_view name) {
  return has_any(name, {"mask", "cidr"}) || (has_any(name, {"prefix"}) && has_any(name, {"len"}));
}

// It tells how the address is written, and not whose it is.
bool names_only_a_form(std::string_view name) {
  return std::ranges::any_of(
      std::initializer_list<std::string_view>{"ip", "ips", "ipv4", "ipv6", "address", "addresses",
                                              "cidr", "cidrs", "network", "networks", "subnet",
                                              "subnets", "prefix", "prefixes", "range", "ranges"},
      [&](auto each) { return equal_ignoring_case(name, each); });
}

// The word of such a column, as "allow", says what is done with the address of its row.
bool names_action(std::string_view name) {
  return name.empty() || is_digit(name[0]) ||
         has_any(name,
                 {"act",    "akt",      "mode",   "polic", "verdict", "decision",   "type",
                  "list",   "stat",     "access", "rule",  "target",  "permission", "disposition",
                  "effect", "category", "result", "allow", "deny",    "block"});
}

// "24", "/24" or "255.255.255.0".
std::optional<int> length_in(std::string_view text) {
  if (text.starts_with('/')) text.remove_prefix(1);
  if (const auto number = whole_number(text)) {
    return *number <= 128 ? std::optional{static_cast<int>(*number)} : std::nullopt;
  }
  if (!text.starts_with("255.")) return std::nullopt;
  const auto mask = net::parse_address(text);
  return mask ? netmask_length(*mask) : std::nullopt;
}

std::vector<ColumnProfile> profile_columns(RecordSource& source, EntryCollector& collector) {
  std::vector<ColumnProfile> profiles;
  const Stance opposite = opposite_stance(collector.options().trusting);
  source.for_each(
      [&](RecordCells record, std::size_t /*line*/) {
        bool has_address = false;
        std::optional<std::size_t> contrary;
        for (const auto& [column, text] : record) {
          if (column >= profiles.size()) profiles.resize(column + 1);
          ColumnProfile& profile = profiles[column];
          if (profile.filled == 0) {
            const std::string_view name = last_name(source.names()[column]);
            profile.says_action = names_action(name);
            profile.flag = stance_of_name(name);
          }
          if (profile.says(opposite, text)) contrary = column;
          // Once a column has shown itself to be neither, the work on it can be saved.
          if (profile.lengths == profile.filled++ && length_in(text)) ++profile.lengths;
          if (!starts_with_address(text)) continue;
          ++profile.addresses;
          if (std::exchange(has_address, true)) profile.follows_address = true;
          if (std::ranges::count(text.substr(0, 10), ':') > 1) ++profile.ipv6;
        }
        if (contrary && !has_address) profiles[*contrary].contrary_apart = true;
      },
      collector);
  profiles.resize(source.names().size());
  return profiles;
}

class ColumnChooser {
 public:
  ColumnChooser(const std::vector<std::string>& names, std::vector<ColumnProfile> profiles,
                const ListReadOptions& options)
      : names_(names), profiles_(std::move(profiles)), options_(options) {
    for (std::size_t i = 0; i < profiles_.size(); ++i) {
      if (profiles_[i].holds_addresses()) candidates_.push_back(i);
    }
  }

  Result<ColumnChoice> choose() const {
    auto choice = options_.column.empty() ? guess() : as_asked(trim(options_.column));
    if (!choice || choice->range_end) return choice;
    for (std::size_t i = 0; i < profiles_.size() && !choice->length_is_sure; ++i) {
      const bool netmasks = profiles_[i].holds_lengths() && profiles_[i].addresses > 0;
      const bool sure = netmasks || surely_names_length(last_name(names_[i]));
      // One bad cell must not turn every network of the list into a single address.
      const bool plausible = sure ? profiles_[i].lengths > 0 : profiles_[i].holds_lengths();
      if (!plausible || !(sure || names_length(last_name(names_[i])))) continue;
      choice->length = i;
      choice->length_is_sure = sure;
    }
    return choice;
  }

 private:
  std::string label(std::size_t column) const {
    return names_[column].empty() ? std::to_string(column + 1) : in_quotes(names_[column]);
  }

  std::string candidate_labels() const {
    std::vector<std::string> labels;
    for (const std::size_t column : candidates_ | std::views::take(kColumnsNamedInMessage))
      labels.push_back(label(column));
    return fmt::format("{}", fmt::join(labels, candidates_.size() == 2 ? " and " : ", "));
  }

  // Such as "ip" in some records and "cidr" in the others.
  bool are_alternatives() const {
    const auto parent = [&](std::size_t column) {
      return std::string_view{names_[column]}.substr(0, names_[column].rfind('.') + 1);
    };
    return std::ranges::all_of(candidates_, [&](std::size_t column) {
      return !profiles_[column].follows_address && names_only_a_form(last_name(names_[column])) &&
             parent(column) == parent(candidates_.front());
    });
  }

  Result<ColumnChoice> guess() const {
    if (candidates_.size() < 2 || are_alternatives()) return ColumnChoice{candidates_};
    if (candidates_.size() == 2) {
      for (const auto& [a, b] :
           {std::pair{candidates_[0], candidates_[1]}, std::pair{candidates_[1], candidates_[0]}}) {
        // Not "from" and "to", which in a log of SIP are two parties.
        if (has_any(last_name(names_[a]), {"start", "begin", "first"}) &&
            has_any(last_name(names_[b]), {"end", "stop", "last"})) {
          return ColumnChoice{{a}, b};
        }
        if (names_[b].contains('6') && profiles_[a].ipv6 == 0 &&
            profiles_[b].ipv6 == profiles_[b].addresses) {
          return ColumnChoice{candidates_};
        }
      }
    }
    return failure(
        "{} columns could be the address, {}: name one as {} (A,B takes both, and A-B the range "
        "between them)",
        candidates_.size() == 2 ? "two" : "several", candidate_labels(), options_.column_option);
  }

  std::optional<std::size_t> find(std::string_view wanted) const {
    wanted = trim(wanted);
    std::vector<std::size_t> by_last_name;
    for (std::size_t i = 0; i < names_.size() && !wanted.empty(); ++i) {
      if (equal_ignoring_case(names_[i], wanted)) return i;
      if (equal_ignoring_case(last_name(names_[i]), wanted)) by_last_name.push_back(i);
    }
    if (by_last_name.size() == 1) return by_last_name.front();
    const auto number = whole_number(wanted);
    if (number && *number >= 1 && *number <= names_.size()) return *number - 1;
    return std::nullopt;
  }

  Result<ColumnChoice> as_asked(std::string_view asked) const {
    if (const auto column = find(asked)) return ColumnChoice{{*column}};
    for (auto dash = asked.find('-'); dash != std::string_view::npos;
         dash = asked.find('-', dash + 1)) {
      const auto first = find(asked.substr(0, dash));
      const auto last = find(asked.substr(dash + 1));
      if (first && last) return ColumnChoice{{*first}, last};
    }
    ColumnChoice choice;
    for (const auto part : asked | std::views::split(',')) {
      const std::string_view name{part.begin(), part.end()};
      const auto column = find(name);
      if (!column) {
        return failure("{}: no one column is called {}{}", options_.column_option, in_quotes(name),
                       candidates_.empty() ? "" : "; addresses are in " + candidate_labels());
      }
      choice.addresses.push_back(*column);
    }
    return choice;
  }

  const std::vector<std::string>& names_;
  std::vector<ColumnProfile> profiles_;
  const ListReadOptions& options_;
  std::vector<std::size_t> candidates_;
};

std::string_view cell_of(RecordCells record, std::optional<std::size_t> column) {
  const auto found = std::ranges::find(record, column, &RecordSource::CsvCell::column);
  return found == record.end() ? std::string_view{} : found->text;
}

std::optional<net::Address> single_address(std::string_view text) {
  const auto token = take_token(text);
  if (!token || token->kind != ListToken::Kind::address || !token->range.is_single() ||
      take_token(text)) {
    return std::nullopt;
  }
  return token->range.first;
}

void read_address_cell(std::string_view text, RecordCells record, const ColumnChoice& choice,
                       std::string_view contrary, std::size_t line, EntryCollector& collector) {
  const auto add = [&](const WrittenRange& range) {
    return contrary.empty() ? collector.add(range, line)
                            : collector.add_contrary(range, line, contrary);
  };
  const std::string_view end = cell_of(record, choice.range_end);
  const std::string_view length_text = cell_of(record, choice.length);
  if (end.empty() && length_text.empty()) return read_cell(text, line, collector, contrary);
  const auto first = single_address(text);
  if (!end.empty()) {
    const auto last = single_address(end);
    if (first && last) return add({.first = *first, .last = last});
    return collector.fault(line, [&] {
      return fmt::format("{} to {} is not a range of addresses", in_quotes(text), in_quotes(end));
    });
  }
  if (!first) return read_cell(text, line, collector, contrary);
  const int bits = length_in(length_text).value_or(129) + (first->is_v4() ? 96 : 0);
  if (bits <= 128 && (choice.length_is_sure || net::Prefix::of(*first, bits).first == *first)) {
    add({*first, bits});
  } else if (choice.length_is_sure) {
    collector.fault(line, [&] { return in_quotes(length_text) + " is not a prefix length"; });
  } else {
    add({*first});
  }
}

// As in [{"mode": "whitelist", "rule": {"ip": ...}}], where they are in two records.
std::optional<std::string> action_apart(const RecordSource& source,
                                        const std::vector<ColumnProfile>& profiles,
                                        const ColumnChoice& choice) {
  const std::vector<std::string>& names = source.names();
  for (std::size_t i = 0; i < profiles.size() && !source.is_regular(); ++i) {
    const std::string parent = names[i].substr(0, names[i].rfind('.') + 1);
    const auto lies_below = [&](std::size_t column) {
      return names[column].starts_with(parent) &&
             names[column].find('.', parent.size()) != std::string::npos;
    };
    if (profiles[i].contrary_apart && std::ranges::any_of(choice.addresses, lies_below))
      return names[i];
  }
  return std::nullopt;
}

}  // namespace

bool names_address(std::string_view name) {
  const std::string lower = ascii_lower(name);
  // "ip" alone is also in "description" and "SIP".
  const std::size_t ip = lower.find("ip");
  const bool says_ip = ip != std::string::npos && (ip == 0 || !is_letter(lower[ip - 1]) ||
                                                   (lower.ends_with("ip") && lower != "sip"));
  return says_ip || has_any(name, {"addr", "adres", "cidr", "net", "prefix", "range", "host", "src",
                                   "source", "dst", "dest", "start", "end", "first", "last"});
}

bool names_length(std::string_view name) {
  return surely_names_length(name) ||
         std::ranges::any_of(
             std::initializer_list<std::string_view>{"prefix", "length", "len", "bits"},
             [&](auto each) { return equal_ignoring_case(name, each); });
}

void read_columns(RecordSource& source, EntryCollector& collector) {
  auto profiles = profile_columns(source, collector);
  if (collector.refused()) return;
  const auto choice = ColumnChooser{source.names(), profiles, collector.options()}.choose();
  if (!choice) return collector.refuse(0, choice.error());
  if (const auto action = action_apart(source, profiles, *choice)) {
    return collector.refuse(
        0, fmt::format("the field {} says the opposite of this list for some "
                       "addresses, and stands apart from them: export only the others",
                       in_quotes(*action)));
  }
  const Stance opposite = opposite_stance(collector.options().trusting);
  // As {"whitelist": [...]} does. The reverse does not hold: a "block" may be one of addresses.
  const bool spares_by_name = opposite == Stance::allows && collector.options().column.empty();
  source.for_each(
      [&](RecordCells record, std::size_t line) {
        const auto action = std::ranges::find_if(record, [&](const RecordSource::CsvCell& cell) {
          return profiles[cell.column].says(opposite, cell.text);
        });
        std::string_view contrary;
        if (action != record.end()) {
          contrary = stance_of(action->text) ? action->text : source.names()[action->column];
        }
        bool found = false;
        for (const auto& [column, text] : record) {
          if (std::ranges::count(choice->addresses, column) == 0) continue;
          found = true;
          const std::string_view name = last_name(source.names()[column]);
          if (spares_by_name && stance_of(name) == Stance::allows) contrary = name;
          read_address_cell(text, record, *choice, contrary, line, collector);
        }
        if (found || !source.is_regular()) return;
        const auto stray =
            std::ranges::find_if(record, starts_with_address, &RecordSource::CsvCell::text);
        // With a column that was asked for, the others are known to hold addresses too.
        if (stray == record.end() || !collector.options().column.empty()) return;
        collector.fault(line, [&] { return in_quotes(stray->text) + " is in the wrong column"; });
      },
      collector);
}

}  // namespace sipsieve::lists
