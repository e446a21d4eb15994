#include "lists/read/ipset.hpp"

#include <algorithm>

#include "lists/read/actions.hpp"
#include "lists/read/tokens.hpp"

namespace sipsieve::lists {
namespace {

constexpr std::size_t kMostSetsWithNetmask = 1000;

}  // namespace

// A set that has one saves each of its networks without the length.
void IpsetLines::note_netmask(std::string_view set, std::string_view options) {
  while (!options.empty() && netmasks_.size() < kMostSetsWithNetmask) {
    if (take_word(options) != "netmask") continue;
    const auto length = whole_number(take_word(options));
    if (length && *length <= 128) netmasks_[set] = static_cast<int>(*length);
  }
}

bool IpsetLines::take(std::string_view line, std::size_t number) {
  std::string_view rest = line;
  std::string_view command = take_word(rest);
  if (command == "ipset") command = take_word(rest);
  const bool adds = command == "add" || command == "-A";
  if (!adds && command != "create" && command != "flush" && command != "-N") return false;
  std::string_view set = take_word(rest);
  if (set == "-exist" || set == "-!") set = take_word(rest);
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
  // `ipset save` writes all of a host's sets, and so its friends beside its foes.
  if (stance_of_name(set) == opposite_stance(collector_.options().trusting)) {
    collector_.add_contrary(range, number, set);
  } else if (rest.substr(0, rest.find(" comment ")).contains(" nomatch") ||
             rest.ends_with(" nomatch")) {
    collector_.add_exception(range, number);
  } else {
    collector_.add(range, number);
  }
  return true;
}

}  // namespace sipsieve::lists
