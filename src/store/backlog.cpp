#include "store/backlog.hpp"

#include <utility>

namespace sipsieve::store {
namespace {

template <typename Map>
bool assign(Map& map, std::size_t cap, typename Map::key_type key,
            typename Map::mapped_type value) {
  if (map.size() >= cap && !map.contains(key)) return false;
  map.insert_or_assign(std::move(key), std::move(value));
  return true;
}

// The older map is the larger, so the newer is poured into it.
template <typename Map, typename IsRemoval>
std::size_t overlay(Map& newer, Map older, std::size_t cap, IsRemoval is_removal) {
  std::size_t lost = 0;
  for (auto& [key, value] : newer) {
    const std::size_t allowed = is_removal(value) ? 2 * cap : cap;
    if (!assign(older, allowed, key, std::move(value))) ++lost;
  }
  newer = std::move(older);
  return lost;
}

}  // namespace

bool Backlog::put(const policy::Block& block) {
  return assign(blocks_, cap_, BlockKey::of(block), block);
}

// A lost removal would bring a block back, which is the worse loss, so removals have more room.
bool Backlog::erase(const policy::Block& block) {
  return assign(blocks_, 2 * cap_, BlockKey::of(block), std::nullopt);
}

bool Backlog::put(const policy::Offences& offences) {
  return assign(offences_, cap_, offences.target, offences.times);
}

bool Backlog::put(const policy::Registration& registration) {
  return assign(registrations_, cap_,
                {registration.endpoint, registration.user, registration.realm},
                {registration.since, registration.expires});
}

bool Backlog::put(const policy::StandingRecord& record) {
  return assign(standing_, cap_, {record.kind, record.address, record.name}, record.until);
}

bool Backlog::put(const policy::FailureOffence& offence) {
  return assign(failure_offences_, cap_, offence.address, offence);
}

bool Backlog::append(Event event) {
  events_.push_back(std::move(event));
  if (events_.size() <= cap_) return true;
  events_.pop_front();
  return false;
}

std::size_t Backlog::put_back(Backlog older) {
  const auto never = [](const auto&) { return false; };
  std::size_t lost =
      overlay(blocks_, std::move(older.blocks_), cap_, [](const auto& block) { return !block; }) +
      overlay(offences_, std::move(older.offences_), cap_, never) +
      overlay(registrations_, std::move(older.registrations_), cap_, never) +
      overlay(standing_, std::move(older.standing_), cap_, never) +
      overlay(failure_offences_, std::move(older.failure_offences_), cap_, never);
  for (Event& event : std::exchange(events_, std::move(older.events_))) {
    if (!append(std::move(event))) ++lost;
  }
  return lost;
}

}  // namespace sipsieve::store
