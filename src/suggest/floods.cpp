#include "suggest/floods.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/suggest/peaks.hpp"

namespace sipsieve::suggest {
namespace {

constexpr std::size_t kMaxFloods = 10'000;
// An ordinary sender has far more than one message in ten granted, challenges and retries included.
constexpr std::uint32_t kMessagesForEachGrant = 10;
constexpr std::uint32_t kPasserByMessages = 2;

constexpr std::uint32_t kAny = config::kUnlimited;
constexpr Counts kAnyRate{kAny, kAny, kAny, kAny, kAny, kAny};

// The most that is not a flood, by SbcOutcome: registrations, invites and all in a second, then in
// a minute. docs/commands.md lists these.
using Bounds = std::array<Counts, 3>;
constexpr Bounds kOneName{{{10, 15, 100, 60, 300, 3000},
                           {20, 40, 200, 100, 1000, 5000},
                           {20, 100, 500, 100, 3000, 15000}}};
constexpr Bounds kOneEndpoint{
    {{30, 30, 200, 120, 300, 3000}, {50, 100, 500, 200, 2000, 10000}, kAnyRate}};
constexpr Bounds kOneAddress{
    {{50, 50, 300, 300, 300, 3000}, {200, 100, 1000, 1500, 2000, 20000}, kAnyRate}};
constexpr Bounds kPassersBy{
    {{100, 100, 300, kAny, kAny, kAny}, {500, 500, 1000, kAny, kAny, kAny}, kAnyRate}};
constexpr std::array<Bounds, 5> kBounds{kOneName, kOneEndpoint, kOneAddress, kOneName, kPassersBy};

struct FloodSigns {
  std::array<std::uint32_t, 3> requests{};  // by counter
  std::uint32_t inbound = 0;
  std::uint32_t byes = 0;
  std::uint32_t accepted = 0;
};

SbcOutcome standing_of(const FloodSigns& evidence, const std::array<bool, 3>& answered) {
  const std::uint32_t invites = evidence.requests[std::to_underlying(config::Counter::invites)];
  const std::uint32_t granted = evidence.accepted + std::min(invites, evidence.byes);
  if (granted * kMessagesForEachGrant >= evidence.inbound) return SbcOutcome::served;
  const auto* commonest = std::ranges::max_element(evidence.requests);
  return *commonest > 0 && answered.at(commonest - evidence.requests.begin()) ? SbcOutcome::refused
                                                                              : SbcOutcome::unknown;
}

struct GroupedNote {
  std::uint64_t group;
  std::uint32_t note;

  auto operator<=>(const GroupedNote&) const = default;
};

// The instants at which a group is over one of its bounds.
std::vector<Instant> excesses(std::span<const GroupedNote> group, std::span<const Note> notes,
                              const Counts& bounds) {
  std::vector<Instant> over;
  std::vector<Instant> times;
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    const std::size_t bound = bounds.at(index);
    if (group.size() <= bound) continue;
    const config::Counter counter = config::counter_of(index);
    times.clear();
    for (const GroupedNote& member : group) {
      const Note& note = notes[member.note];
      if (counter != config::Counter::total_packets && note.counter != counter) continue;
      times.push_back(note.at);
      if (times.size() <= bound) continue;
      const Duration taken = note.at - times[times.size() - 1 - bound];
      if (taken < config::length(config::window_of(index))) over.push_back(note.at);
    }
  }
  return over;
}

}  // namespace

std::vector<std::optional<Grouping>> FloodFinder::judge(std::span<const Note> notes,
                                                        int ipv6_prefix) {
  std::vector<std::optional<Grouping>> verdicts(notes.size());
  if (notes.empty()) return verdicts;
  boost::unordered::erase_if(
      floods_, [&](const auto& flood) { return flood.second.last < notes.front().at; });
  const std::vector<FloodSender> senders = assess(notes, ipv6_prefix);
  // What one grouping finds is out of the next, so a flooder takes no neighbour or namesake along.
  using enum Grouping;
  for (const Grouping grouping : {name_at_endpoint, endpoint, address, name, passers_by}) {
    mark(grouping, notes, senders, verdicts);
  }
  return verdicts;
}

std::vector<FloodFinder::FloodSender> FloodFinder::assess(std::span<const Note> notes,
                                                          int ipv6_prefix) {
  std::vector<FloodSender> senders;
  senders.reserve(notes.size());
  boost::unordered_flat_map<std::uint64_t, FloodSigns> endpoints;
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> sent_from;
  for (const Note& note : notes) {
    const net::Address source = source_of(note, ipv6_prefix).first;
    senders.push_back({net::hash(hasher_, note.peer), hasher_(source.high, source.low)});
    FloodSigns& evidence = endpoints[senders.back().endpoint];
    const auto counter = std::to_underlying(note.method);
    if (!note.is_inbound()) {
      answered_.at(counter) = true;
      evidence.accepted += note.kind == Note::Kind::accepted ? 1 : 0;
      continue;
    }
    ++sent_from[senders.back().address];
    ++evidence.inbound;
    evidence.requests.at(counter) += note.kind != Note::Kind::other ? 1 : 0;
    evidence.byes += note.kind == Note::Kind::bye ? 1 : 0;
  }
  for (FloodSender& sender : senders) {
    sender.standing = standing_of(endpoints[sender.endpoint], answered_);
    sender.passes_by = sent_from[sender.address] <= kPasserByMessages;
  }
  return senders;
}

std::optional<std::uint64_t> FloodFinder::group_of(const Note& note, const FloodSender& sender,
                                                   Grouping grouping) const {
  // The standing is part of the group, since a group has one set of bounds.
  const std::uint64_t kind =
      std::to_underlying(grouping) * 4U + std::to_underlying(sender.standing);
  const bool named = !note.device.empty();
  switch (grouping) {
    case Grouping::name_at_endpoint:
      return named ? std::optional{hasher_(note.device, hasher_(kind, sender.endpoint))}
                   : std::nullopt;
    case Grouping::endpoint:
      return hasher_(kind, sender.endpoint);
    case Grouping::address:
      return hasher_(kind, sender.address);
    case Grouping::name:
      return named ? std::optional{hasher_(note.device, hasher_(kind, 0))} : std::nullopt;
    case Grouping::passers_by:
      return sender.passes_by ? std::optional{hasher_(kind, 0)} : std::nullopt;
  }
  return std::nullopt;
}

void FloodFinder::mark(Grouping grouping, std::span<const Note> notes,
                       std::span<const FloodSender> senders,
                       std::span<std::optional<Grouping>> verdicts) {
  std::vector<GroupedNote> members;
  for (std::uint32_t i = 0; i < notes.size(); ++i) {
    if (!notes[i].is_inbound() || verdicts[i]) continue;
    if (const auto group = group_of(notes[i], senders[i], grouping)) members.push_back({*group, i});
  }
  std::ranges::sort(members);

  // Ordinary phones pass by too, so of those only the seconds of the flood are left out.
  const Duration margin = grouping == Grouping::passers_by ? 1s : 60s;
  const Bounds& bounds = kBounds.at(std::to_underlying(grouping));
  for (auto first = members.begin(); first != members.end();) {
    const std::uint64_t id = first->group;
    const auto end = std::find_if(first, members.end(),
                                  [&](const GroupedNote& each) { return each.group != id; });
    const std::span<const GroupedNote> group{std::exchange(first, end), end};
    const SbcOutcome standing = senders[group.front().note].standing;
    const auto over = excesses(group, notes, bounds.at(std::to_underlying(standing)));
    if (!over.empty()) remember(id, {std::ranges::min(over), std::ranges::max(over)}, margin);

    const auto flood = floods_.find(id);
    if (flood == floods_.end()) continue;
    for (const GroupedNote& member : group) {
      const Instant at = notes[member.note].at;
      if (at >= flood->second.first && at <= flood->second.last) verdicts[member.note] = grouping;
    }
  }
}

void FloodFinder::remember(std::uint64_t group, Period over, Duration margin) {
  if (floods_.size() >= kMaxFloods) floods_.clear();  // those that go on are found again
  Period& period = floods_.try_emplace(group, over).first->second;
  period.first = std::min(period.first, over.first - margin);
  period.last = std::max(period.last, over.last + margin);
}

}  // namespace sipsieve::suggest
