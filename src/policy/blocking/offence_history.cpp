#include "policy/blocking/offence_history.hpp"

#include <algorithm>

namespace sipsieve::policy {

OffenceHistory::OffenceHistory(const config::Settings& settings, const Ids& ids, Sink& sink)
    : settings_(settings.block), ids_(ids), sink_(sink), offenders_(settings.caps.offenders) {}

Duration OffenceHistory::climb(const Target& target, Instant now) {
  Offender& offender = offender_of(target);
  offender.offences.times.push_back(now);
  drop_old(offender, now);
  sink_.offences_changed(offender.offences);
  return settings_.durations[std::max<std::size_t>(offender.offences.times.size(), 1) - 1];
}

std::optional<Drops> OffenceHistory::strike(const net::Endpoint& endpoint, Drops drops,
                                            Instant now) {
  if (settings_.address_after <= 0) return std::nullopt;
  Offender& address = offender_of(Target::of(address_of(endpoint.address, settings_.ipv6_prefix)));
  drop_old(address, now);
  std::vector<Strike>& strikes = address.strikes;
  const std::uint64_t id = ids_.of(endpoint);
  std::erase_if(strikes, [id](const Strike& earlier) { return earlier.endpoint_id == id; });
  strikes.push_back({id, drops, now});
  if (std::cmp_less(strikes.size(), settings_.address_after)) return std::nullopt;
  const bool alike =
      std::ranges::all_of(strikes, [&](const Strike& s) { return s.drops == drops; });
  strikes.clear();
  return alike ? drops : Drops::all;
}

void OffenceHistory::adopt(const Offences& offences, Instant now) {
  Offender& offender = offender_of(offences.target);
  offender.offences.times = offences.times;
  std::ranges::sort(offender.offences.times);
  drop_old(offender, now);
  sink_.offences_changed(offender.offences);
}

void OffenceHistory::forget(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  offenders_.visit_all([&](Offender& offender) {
    if (is_meant(offender.offences.target, addresses, port)) {
      remove(offender);
    } else if (offender.offences.target.address.overlaps(addresses)) {
      offender.strikes.clear();
    }
  });
}

std::vector<Offences> OffenceHistory::find(net::Address address, std::optional<std::uint16_t> port,
                                           Instant now) const {
  constexpr std::size_t kMostFound = 1000;
  std::vector<Offences> found;
  offenders_.visit_all([&](const Offender& offender) {
    const Target& target = offender.offences.target;
    if (!target.address.contains(address) || found.size() >= kMostFound) return;
    if (port && target.is_endpoint() && target.port != *port) return;
    Offender current = offender;
    drop_old(current, now);
    if (!current.offences.times.empty()) found.push_back(std::move(current.offences));
  });
  return found;
}

void OffenceHistory::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 6000;
  offenders_.sweep(kTicksToSweep, [&](Offender& offender) {
    const auto& times = offender.offences.times;
    if (!times.empty() && now - times.back() < settings_.forget_after) return;
    if (offender.strikes.empty() || now - offender.strikes.back().at >= 1min) remove(offender);
  });
}

OffenceHistory::Offender& OffenceHistory::offender_of(const Target& target) {
  const std::uint64_t id = ids_.of(target);
  if (Offender* known = offenders_.find(id)) return *known;
  if (offenders_.full()) {
    remove(offenders_.next_victim());
    ++evictions_;
  }
  Offender& offender = offenders_.add(id);
  offender.offences.target = target;
  return offender;
}

void OffenceHistory::drop_old(Offender& offender, Instant now) const {
  std::vector<Instant>& times = offender.offences.times;
  std::erase_if(times, [&](Instant at) { return now - at >= settings_.forget_after; });
  // The ladder has no more steps than this.
  const auto extra = std::ssize(times) - std::ssize(settings_.durations);
  if (extra > 0) times.erase(times.begin(), times.begin() + extra);
  std::erase_if(offender.strikes, [now](const Strike& strike) { return now - strike.at >= 1min; });
}

void OffenceHistory::remove(Offender& offender) {
  if (!offender.offences.times.empty()) sink_.offences_changed({offender.offences.target, {}});
  offenders_.remove(offender);
}

bool is_meant(const Target& target, const net::Prefix& addresses,
              std::optional<std::uint16_t> port) {
  return target.address.overlaps(addresses) &&
         (!port || (target.is_endpoint() && target.port == *port));
}

}  // namespace sipsieve::policy
