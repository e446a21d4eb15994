#include "sipsieve/net/prefix_set.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace sipsieve::net {
namespace {

// By family first, because IPv4 lies in the middle of the 128-bit numbers.
bool sorts_before(const Prefix& a, const Prefix& b) {
  return std::tuple{!a.first.is_v4(), a.first.high, a.first.low, a.bits} <
         std::tuple{!b.first.is_v4(), b.first.high, b.first.low, b.bits};
}

}  // namespace

PrefixSet::PrefixSet(std::vector<Prefix> prefixes) {
  if (!std::ranges::is_sorted(prefixes, sorts_before)) std::ranges::sort(prefixes, sorts_before);
  std::size_t kept = 0;
  for (const Prefix& prefix : prefixes) {
    if (kept == 0 || !prefixes[kept - 1].contains(prefix)) prefixes[kept++] = prefix;
  }
  prefixes.resize(kept);
  // In place, since a list may have a million.
  if (kept < prefixes.capacity() / 2) prefixes.shrink_to_fit();
  prefixes_ = std::move(prefixes);
}

const Prefix* PrefixSet::find(Address address) const {
  const auto after = std::ranges::upper_bound(prefixes_, Prefix::of(address), sorts_before);
  if (after == prefixes_.begin() || !std::prev(after)->contains(address)) return nullptr;
  return &*std::prev(after);
}

std::optional<Prefix> PrefixSet::find_overlap(const Prefix& prefix) const {
  if (const Prefix* around = find(prefix.first)) return *around;
  const auto inside = std::ranges::lower_bound(prefixes_, prefix, sorts_before);
  if (inside != prefixes_.end() && prefix.contains(*inside)) return *inside;
  return std::nullopt;
}

}  // namespace sipsieve::net
