#include "firewall/desired_sets.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace sipsieve::firewall {
namespace {

// The kernel counts in jiffies from the moment of the write, so its end is never exactly ours.
constexpr Duration kSameEnd = 50ms;
constexpr Duration kSurelyGone = 1s;

bool near(Instant a, Instant b, Duration tolerance) { return (a > b ? a - b : b - a) < tolerance; }

}  // namespace

DesiredSets::DesiredSets(const config::Caps& caps) {
  // Twice the caps that the callers keep, because what has ended lingers here for a moment.
  places_left_for(SetRole::endpoint) = places_left_for(SetRole::closing) =
      places_left_for(SetRole::address) = 2 * caps.blocks;
  places_left_for(SetRole::manual) = 2 * caps.manual_blocks;
  places_left_for(SetRole::verified) = 2 * caps.verified;
  places_left_for(SetRole::known) = 2 * caps.standing;
  places_left_for(SetRole::conversation) = places_left_for(SetRole::proved) =
      places_left_for(SetRole::retransmitted) = 2 * caps.senders;
  places_left_for(SetRole::tracked) = std::reduce(places_left_.begin(), places_left_.end());
  places_left_for(SetRole::listed) = places_left_for(SetRole::trunk) =
      places_left_for(SetRole::lease) = std::numeric_limits<std::size_t>::max();
}

std::size_t& DesiredSets::places_left_for(SetRole role) {
  return places_left_.at(std::to_underlying(role));
}

DesiredSets::Entries::iterator DesiredSets::find_or_add(const Element& element) {
  const PackedElement key{element};
  const auto next = entries_.lower_bound(key);
  if (next != entries_.end() && next->first == key) return next;
  std::size_t& places_left = places_left_for(element.set.role);
  if (places_left == 0) return entries_.end();
  --places_left;
  ++sets_[element.set];
  return entries_.try_emplace(next, key);
}

void DesiredSets::enqueue(Entries::iterator entry) {
  if (entry->second.queued) return;
  entry->second.queued = true;
  const SetRole role = entry->first.set().role;
  // Two, because the round that is under way may be past it.
  if (role == SetRole::listed && entry->second.until() == kAbsent) rounds_over_lists_ = 2;
  const bool urgent =
      role == SetRole::endpoint || role == SetRole::closing || role == SetRole::address;
  queues_.at(urgent ? 0 : 1).push_back(entry->first);
}

std::optional<Instant> DesiredSets::set(const TimedElement& timed) {
  if (timed.until == kAbsent && !entries_.contains(PackedElement{timed.element})) return kAbsent;
  const auto entry = find_or_add(timed.element);
  if (entry == entries_.end()) return std::nullopt;
  const Instant before = entry->second.until();
  // A needless write would reset the element's counter.
  if (near(before, timed.until, kSameEnd)) return before;
  entry->second.set_until(timed.until);
  enqueue(entry);
  return before;
}

std::optional<Instant> DesiredSets::set_and_track(const TimedElement& timed) {
  const Element& element = timed.element;
  if (!element.set.is_tracked()) return set(timed);
  const Element sender = Element::matching(tracked_set(element.set.family), element.endpoint());
  const Instant tracked = until(sender);
  // The sender first, so that the kernel never lacks it for an element that spares it.
  if (timed.until > tracked && !set({sender, timed.until})) return std::nullopt;
  const auto before = set(timed);
  if (timed.until < tracked && before && near(*before, tracked, 2 * kSameEnd)) {
    set({sender, last_end_of({sender.address, sender.set.bits})});
  }
  return before;
}

DesiredSets::Entries::const_iterator DesiredSets::first_of(const SetId& set,
                                                           const net::Prefix& sender) const {
  return entries_.lower_bound(PackedElement{{set, sender.first, 0, net::Transport::tcp}});
}

bool DesiredSets::is_of(Entries::const_iterator entry, const SetId& set,
                        const net::Prefix& sender) const {
  if (entry == entries_.end()) return false;
  const Element element = entry->first.unpack();
  return element.set == set && sender.contains(element.address);
}

Instant DesiredSets::last_end_of(const net::Prefix& sender) const {
  Instant last = kAbsent;
  for (const auto& [set, size] : sets_) {
    if (!set.is_tracked()) continue;
    for (auto at = first_of(set, sender); is_of(at, set, sender); ++at) {
      last = std::max(last, at->second.until());
    }
  }
  return last;
}

void DesiredSets::adopt(const TimedElement& timed) {
  const auto entry = find_or_add(timed.element);
  if (entry == entries_.end()) return;
  entry->second.set_until(timed.until);
  entry->second.written = true;
}

void DesiredSets::keep_sets(std::set<SetId> sets) {
  for (const SetId& set : sets) ++sets_[set];
  for (const SetId& set : std::exchange(kept_, std::move(sets))) {
    if (--sets_[set] == 0) sets_.erase(set);
  }
}

void DesiredSets::doubt(const Element& element) {
  const auto entry = find_or_add(element);
  if (entry == entries_.end()) return;
  entry->second.written = true;
  enqueue(entry);
}

void DesiredSets::compare(const TimedElement& seen) {
  if (!near(until(seen.element), seen.until, kSurelyGone)) doubt(seen.element);
}

Instant DesiredSets::until(const Element& element) const {
  const auto entry = entries_.find(PackedElement{element});
  return entry == entries_.end() ? kAbsent : entry->second.until();
}

bool DesiredSets::is_verified(const net::Endpoint& endpoint, Instant now) const {
  return until(Element::of(SetRole::verified, endpoint)) > now;
}

bool DesiredSets::spares(const net::Prefix& sender) const {
  return std::ranges::any_of(sets_, [&](const auto& each) {
    const SetId& set = each.first;
    return set.spares_sender() && is_of(first_of(set, sender), set, sender);
  });
}

void DesiredSets::take_changes(std::vector<Write>& writes, std::size_t most, Instant now) {
  for (auto& queue : queues_) {
    for (; most > 0 && !queue.empty(); --most, queue.pop_front()) {
      const Element element = queue.front().unpack();
      ElementState& entry = entries_.find(queue.front())->second;  // what is queued is not pruned
      entry.queued = false;
      if (entry.until() > now) {
        writes.push_back({entry.written ? Write::WriteOp::replace : Write::WriteOp::add,
                          {element, entry.until()}});
        entry.written = true;
      } else if (entry.written) {
        writes.push_back({Write::WriteOp::erase, {element, kAbsent}});
      }
    }
  }
}

void DesiredSets::take_refill(std::vector<Write>& writes, std::size_t most, Instant now) {
  if (!refill_) return;
  auto at = entries_.lower_bound(*refill_);
  for (; most > 0 && at != entries_.end(); --most, ++at) {
    auto& [key, entry] = *at;
    if (entry.until() <= now) continue;
    writes.push_back({Write::WriteOp::add, {key.unpack(), entry.until()}});
    entry.written = true;
  }
  refill_ = at == entries_.end() ? std::nullopt : std::optional{at->first};
}

bool DesiredSets::prune(std::size_t most, Instant now, std::vector<Element>* forgotten) {
  auto at = entries_.lower_bound(pruned_to_);
  for (; most > 0 && at != entries_.end(); --most) {
    if (at->first.set().role == SetRole::listed && rounds_over_lists_ == 0) {
      constexpr SetRole kNextRole{std::to_underlying(SetRole::listed) + 1};
      at = entries_.lower_bound(PackedElement{{.set = {.role = kNextRole, .bits = 0}}});
      continue;
    }
    if (at->second.queued || at->second.until() > now - kSurelyGone) {
      ++at;
      continue;
    }
    const SetId set = at->first.set();
    ++places_left_for(set.role);
    if (--sets_[set] == 0) sets_.erase(set);
    if (forgotten != nullptr) forgotten->push_back(at->first.unpack());
    at = entries_.erase(at);
  }
  if (at == entries_.end() && rounds_over_lists_ > 0 && !has_changes()) --rounds_over_lists_;
  pruned_to_ = at == entries_.end() ? PackedElement{} : at->first;
  return at == entries_.end();
}

}  // namespace sipsieve::firewall
