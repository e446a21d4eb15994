#include "policy/standing/known_addresses.hpp"

#include <utility>

namespace sipsieve::policy {

void KnownAddresses::put(const StandingRecord& record, std::uint64_t address_id, Instant now,
                         bool adopted) {
  // So that a phone which registers every minute is written to disk once an hour.
  constexpr Duration kSlack = 1h;
  if (record.until <= now) return;
  const bool provides = record.kind == StandingRecord::Kind::provider;
  Remembered& kept = records_.find_or_add(id_of(record.kind, address_id, record.name), now);
  if (kept.bits != 0 && kept.expires >= record.until) return;
  kept.expires = record.until + (adopted || provides ? Duration{} : kSlack);
  kept.first = record.address.first;
  kept.bits = record.address.bits;
  kept.name = record.name;
  kept.kind = record.kind;
  if (provides) {
    Provider& provider = providers_.find_or_add(address_id, now);
    provider.expires = kept.expires;
    provider.name = provider_name(record.address);
  }
  if (record.kind == StandingRecord::Kind::known)
    sink_.lane_entered(Lane::known, record.address, kept.expires);
  sink_.standing_changed({record.kind, record.address, record.name, kept.expires}, adopted);
}

Slot KnownAddresses::list(std::vector<StandingRecord>& records, Slot first, Instant now) const {
  constexpr std::size_t kSlice = 4096;
  return records_.records().visit_from(first, kSlice, [&](const Remembered& kept) {
    if (kept.expires > now) {
      records.push_back({kept.kind, {kept.first, kept.bits}, kept.name, kept.expires});
    }
  });
}

void KnownAddresses::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 36'000;
  records_.sweep(now, kTicksToSweep);
  providers_.sweep(now);
}

std::uint64_t KnownAddresses::id_of(StandingRecord::Kind kind, std::uint64_t address_id,
                                    NameDigest name) const {
  if (kind == StandingRecord::Kind::known) return address_id;
  return ids_.name_at(address_id, name) + std::to_underlying(kind);
}

}  // namespace sipsieve::policy
