#include "lists/read/ipset.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <string>

#include "lists/read/tokens.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

constexpr std::size_t kMostSetsWithNetmask = 1000;

std::string_view take_ipset_word(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find_first_of(" \t"));
  text = trim(text.substr(word.size()));
  return word;
}

// `ipset save` writes all of a host's sets, and so its friends beside its foes.
bool is_contrary_set(std::string_view set, bool trusting) {
  const std::string name = ascii_lower(set);
  const auto has = [&](const char* part) { return name.contains(part); };
  const bool refuses = std::ranges::any_of(
      std::array{"black", "block", "deny", "drop", "banned", "untrust", "disallow"}, has);
  const bool admits = std::ranges::any_of(std::array{"white", "allow", "trust"}, has);
  return trusting ? refuses : admits && !refuses;
}

}  // namespace

// A set that has one saves each of its networks without the length.
void IpsetLines::note_netmask(std::string_view set, std::string_view options) {
  while (!options.empty() && netmasks_.size() < kMostSetsWithNetmask) {
    if (take_ipset_word(options) != "netmask") continue;
    const auto length = whole_number(take_ipset_word(options));
    if (length && *length <= 128) netmasks_[set] = static_cast<int>(*length);
  }
}

bool IpsetLines::take(std::string_view line, std::size_t number) {
  std::string_view rest = line;
  std::string_view command = take_ipset_word(rest);
  if (command == "ipset") command = take_ipset_word(rest);
  const bool adds = command == "add" || command == "-A";
  if (!adds && command != "create" && command != "flush" && command != "-N") return false;
  std::string_view set = take_ipset_word(rest);
  if (set == "-exist" || set == "-!") set = take_ipset_word(rest);
  if (starts_with_address(set)) return false;
  if (!adds) {
    note_netmask(set, rest);
    return !mentions_address(rest);
  }

  auto entry = take_token(rest);
  if (!entry || entry->kind != ListToken::Kind::address) return false;
  WrittenRange& range = entry->range;
  if (const auto mask = netmasks_.find(set); mask != netmasks_.end() && range.is_single()) {
    range.bits = std::min(mask->second + (range.first.is_v4() ? 96 : 0), 128);
  }
  if (is_contrary_set(set, collector_.options().trusting)) {
    collector_.fault(number, [&] {
      return fmt::format("by its name, the set {} does the opposite of this list", in_quotes(set));
    });
  } else if (rest.substr(0, rest.find(" comment ")).contains(" nomatch") ||
             rest.ends_with(" nomatch")) {
    collector_.add_exception(range, number);
  } else {
    collector_.add(range, number);
  }
  return true;
}

}  // namespace sipsieve::lists
