#include "firewall/list_sets.hpp"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

namespace sipsieve::firewall {
namespace {

// Tasks are done in turn, so a block by hand waits for this many elements at most.
constexpr std::size_t kListElementsInTask = 2048;
// Runs that ended before they were ready may have left many numbers taken.
constexpr int kHighestEarlierNumber = 128;

// Appends those of `these` that `others` lacks, in the order that makes the fewest messages.
void add_missing(const net::PrefixSet& these, const net::PrefixSet& others, std::uint8_t list,
                 Instant until, std::vector<TimedElement>& changes) {
  const auto start = std::ssize(changes);
  for (const net::Prefix& prefix : these.prefixes()) {
    const net::Prefix* found = others.find(prefix.first);
    if (found != nullptr && *found == prefix) continue;
    Element element = Element::of(SetRole::listed, prefix);
    element.set.list = list;
    changes.push_back({element, until});
  }
  const auto added = std::span{changes}.subspan(start);
  if (!std::ranges::is_sorted(added)) std::ranges::sort(added);
}

}  // namespace

ListSets::ListSets(Writer& writer, CounterReader& reader, std::set<SetId> earlier)
    : writer_(writer), reader_(reader), earlier_(std::move(earlier)) {
  writer_.submit({.kind = WriterTask::Kind::keep_sets, .sets = earlier_}).wait();
}

std::set<SetId> ListSets::find_earlier(Netlink& netlink) {
  std::set<SetId> sets;
  for (const std::string& name : list_sets(netlink)) {
    const auto set = parse_set_name(name);
    if (set && set->role == SetRole::listed && set->list <= kHighestEarlierNumber)
      sets.insert(*set);
  }
  return sets;
}

std::uint64_t ListSets::dropped_by(std::size_t number, const CounterReader::ListTotals& totals) {
  return totals.at(number) + writer_.xdp().dropped_by_list(static_cast<std::uint8_t>(number));
}

Result<ListSets::List> ListSets::find_or_add(const std::string& name) {
  const std::scoped_lock lock{mutex_};
  if (const auto found = lists_.find(name); found != lists_.end()) return found->second;
  std::set<std::size_t> taken;
  for (const SetId& set : earlier_) taken.insert(set.list);
  for (const auto& [other, list] : lists_) taken.insert(list.number);
  std::size_t number = 1;
  while (taken.contains(number)) ++number;
  if (number >= kListNumbers) return failure("the kernel holds too many lists");
  return lists_[name] = {static_cast<std::uint8_t>(number),
                         dropped_by(number, reader_.list_totals())};
}

Result<> ListSets::set(const std::string& name, std::shared_ptr<const net::PrefixSet> addresses) {
  const auto list = find_or_add(name);
  if (!list) return std::unexpected(list.error());

  // The new ones first, so that an address that is in both is never let through.
  std::vector<TimedElement> changes;
  add_missing(*addresses, *list->addresses, list->number, kNever, changes);
  add_missing(*list->addresses, *addresses, list->number, kAbsent, changes);

  // The writer keeps what the kernel refuses and tries again, so every part goes to it.
  Result<> outcome;
  for (std::span left{changes}; !left.empty();) {
    const auto part = left.first(std::min(left.size(), kListElementsInTask));
    left = left.subspan(part.size());
    outcome = writer_.submit({WriterTask::Kind::change, {part.begin(), part.end()}}).get();
  }

  const std::scoped_lock lock{mutex_};
  if (addresses->empty()) {
    lists_.erase(name);
  } else {
    lists_[name].addresses = std::move(addresses);
  }
  return outcome;
}

Result<> ListSets::remove_earlier() {
  Result<> outcome = writer_.submit({.kind = WriterTask::Kind::keep_sets}).get();
  const std::scoped_lock lock{mutex_};
  if (outcome) earlier_.clear();
  return outcome;
}

std::map<std::string, std::uint64_t> ListSets::dropped() {
  const std::scoped_lock lock{mutex_};
  std::map<std::string, std::uint64_t> counts;
  if (lists_.empty()) return counts;
  const CounterReader::ListTotals totals = reader_.list_totals();
  for (const auto& [name, list] : lists_)
    counts[name] = dropped_by(list.number, totals) - list.dropped_before;
  return counts;
}

}  // namespace sipsieve::firewall
