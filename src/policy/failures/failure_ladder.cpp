#include "policy/failures/failure_ladder.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::policy {
namespace {

// Anyone can forge evidence that has neither a nonce nor TCP.
constexpr Duration kLongestUnproved = 1h;
constexpr Duration kRememberedAfterBlock = 24h;
// A phone may have a second account, and its user may try another spelling.
constexpr std::size_t kFewestNamesToClimb = 3;
// An office may have several such phones.
constexpr std::size_t kFewestNamesOfCustomer = 12;

}  // namespace

Instant FailureLadder::note_block(const Grounds& grounds, const config::FailureLimits& limits,
                                  Instant now) {
  FailureOffender& offender = offenders_.find_or_add(ids_.of(grounds.target.address), now);
  FailureOffence& offence = offender.offence;
  const bool is_first = offender.expires <= now;
  bool has_new_name = false;
  for (const CountedFailure& failure : grounds.failures) {
    const bool is_new = std::erase(offence.names, failure.name) == 0;
    has_new_name |= is_new && !failure.granted;
    if (offence.names.size() >= FailureOffence::kMostNames)
      offence.names.erase(offence.names.begin());
    offence.names.push_back(failure.name);
  }
  const std::size_t fewest = grounds.of_customer ? kFewestNamesOfCustomer : kFewestNamesToClimb;
  const bool climbs =
      !is_first && (grounds.always_climbs || (has_new_name && offence.names.size() >= fewest));
  const std::size_t step =
      climbs ? std::min<std::size_t>(offence.step + 1U, limits.durations.size() - 1) : 0;
  Duration duration = limits.durations[step];
  if (!grounds.proved) duration = std::min(duration, kLongestUnproved);

  if (is_first || now >= offence.block_ends + limits.within) {
    offender.took_both_transports = false;
  } else if (offence.block_ends > now && offender.transport && grounds.target.transport) {
    offender.took_both_transports |=
        !grounds.target.is_endpoint() && offender.transport != grounds.target.transport;
  }
  if (!grounds.target.is_endpoint()) offender.transport = grounds.target.transport;
  offender.failures = static_cast<std::uint8_t>(
      std::min<std::size_t>(offender.failures + grounds.failures.size(), UINT8_MAX));

  const bool of_address =
      !grounds.target.is_endpoint() || (!is_first && offence.block_ends > now && !offence.port);
  offence.address = grounds.target.address;
  offence.port = of_address ? std::nullopt : std::optional{grounds.target.port};
  if (climbs) offence.step = static_cast<std::uint8_t>(step);
  offence.block_ends = is_first ? now + duration : std::max(offence.block_ends, now + duration);
  offence.until = offence.block_ends + std::max(limits.within, kRememberedAfterBlock);
  offender.proved |= grounds.proved;
  offender.office = is_first || offender.office == grounds.office ? grounds.office : std::nullopt;
  changed(offender, now);
  return now + duration;
}

void FailureLadder::note_name(std::uint64_t address_id, NameDigest name, Instant now) {
  FailureOffender* offender = offenders_.find(address_id, now);
  if (offender == nullptr) return;
  std::vector<NameDigest>& names = offender->offence.names;
  if (names.size() >= FailureOffence::kMostNames || std::ranges::count(names, name) > 0) return;
  names.push_back(name);
  changed(*offender, now);
}

void FailureLadder::clear_name(std::uint64_t address_id, NameDigest name, Instant now) {
  FailureOffender* offender = offenders_.find(address_id, now);
  if (offender == nullptr || std::erase(offender->offence.names, name) == 0) return;
  if (offender->offence.names.empty() && offender->offence.step == 0) return remove(*offender, now);
  changed(*offender, now);
}

void FailureLadder::rule_out_office(std::uint64_t address_id, Instant now) {
  if (FailureOffender* offender = offenders_.find(address_id, now)) offender->office.reset();
}

void FailureLadder::confirm_office(std::uint64_t address_id, Instant now) {
  FailureOffender* offender = offenders_.find(address_id, now);
  if (offender == nullptr) return;
  const std::optional<PossibleOffice> office = std::exchange(offender->office, std::nullopt);
  if (!office || !office->phone) return remove(*offender, now);
  offender->offence.port = office->phone->port;
  offender->offence.names = {office->name};
  changed(*offender, now);
}

bool FailureLadder::adopt(const FailureOffence& offence, Instant now) {
  const std::uint64_t id = ids_.of(offence.address);
  FailureOffender* known = offenders_.find(id, now);
  if (known != nullptr && known->offence.since >= offence.since) return false;
  if (offence.until > now) {
    FailureOffender& offender = offenders_.find_or_add(id, now);
    offender.offence = offence;
    offender.expires = offence.until;
    offender.proved = true;
    // Each version stands for a block or a name, and the first for a whole count.
    offender.failures = static_cast<std::uint8_t>(std::clamp(offender.failures + 1, 5, UINT8_MAX));
  } else if (known != nullptr) {
    offenders_.remove(*known);
  } else {
    return false;
  }
  sink_.failure_offence_changed(offence, true);
  return true;
}

void FailureLadder::forget(const net::Prefix& addresses, std::optional<std::uint16_t> port,
                           Instant now) {
  offenders_.records().visit_all([&](FailureOffender& offender) {
    const FailureOffence& offence = offender.offence;
    if (offence.address.overlaps(addresses) && (!port || offence.port == port))
      remove(offender, now);
  });
}

Slot FailureLadder::list(std::vector<FailureOffence>& offences, Slot first, Instant now) const {
  constexpr std::size_t kSlice = 2048;
  return offenders_.records().visit_from(first, kSlice, [&](const FailureOffender& offender) {
    if (offender.expires > now) offences.push_back(offender.offence);
  });
}

void FailureLadder::changed(FailureOffender& offender, Instant now) {
  // Of two versions the later holds, so they must differ even as they are stored, in milliseconds.
  offender.offence.since = std::max(now, offender.offence.since + 1ms);
  offender.expires = offender.offence.until;
  sink_.failure_offence_changed(offender.offence, false);
}

void FailureLadder::remove(FailureOffender& offender, Instant now) {
  offender.offence.until = now;
  changed(offender, now);
  offenders_.remove(offender);
}

}  // namespace sipsieve::policy
