#include "sipsieve/net/deduplicator.hpp"

#include <algorithm>
#include <bit>
#include <span>

namespace sipsieve::net {

Deduplicator::Deduplicator(std::size_t capacity, Duration memory)
    : entries_(std::bit_ceil(std::max(capacity, kWays))), memory_(memory) {}

Deduplicator::Entry& Deduplicator::entry_for(std::uint64_t fingerprint, Instant now) {
  const std::span ways{&entries_[fingerprint * kWays & (entries_.size() - 1)], kWays};
  auto found = std::ranges::find(ways, fingerprint, &Entry::fingerprint);
  if (found != ways.end() && found->expires > now) return *found;
  if (found == ways.end()) found = std::ranges::min_element(ways, {}, &Entry::expires);
  return *found = {.fingerprint = fingerprint};
}

bool Deduplicator::is_first(std::uint64_t fingerprint, std::uint32_t place, Instant now) {
  Entry& entry = entry_for(fingerprint, now);
  entry.expires = now + memory_;
  const std::uint32_t most = std::ranges::max(entry.tallies, {}, &CopyCount::count).count;
  for (CopyCount& tally : entry.tallies) {
    if (tally.count == 0) tally.place = place;
    if (tally.place == place) return ++tally.count > most;
  }
  return false;
}

}  // namespace sipsieve::net
