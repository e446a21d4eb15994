#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "policy/expiring_table.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/parsed_message.hpp"
#include "sipsieve/policy/sink.hpp"
#include "sipsieve/policy/standing.hpp"

namespace sipsieve::policy {

inline constexpr Duration kStandingLife = std::chrono::days{7};

// The StandingRecords: which addresses are known or are providers, and which names the SBC granted
// at each. Only the SBC's answers and proven calls add to it, so a forged sender cannot fill it.
class KnownAddresses {
 public:
  KnownAddresses(std::size_t cap, const Ids& ids, Sink& sink)
      : ids_(ids), sink_(sink), records_(cap), providers_(kMostProviders) {}

  // Keeps it at least until `record.until`.
  void put(const StandingRecord& record, std::uint64_t address_id, Instant now,
           bool adopted = false);

  std::optional<Instant> known_until(std::uint64_t address_id, Instant now) const {
    const Remembered* known = records_.find(address_id, now);
    return known != nullptr ? std::optional{known->expires} : std::nullopt;
  }
  bool has(StandingRecord::Kind kind, std::uint64_t address_id, NameDigest name,
           Instant now) const {
    return records_.find(id_of(kind, address_id, name), now) != nullptr;
  }
  // The name that all of a provider's requests count in; null for any other address.
  const Name* provider(std::uint64_t address_id, Instant now) const {
    const Provider* found = providers_.find(address_id, now);
    return found != nullptr ? &found->name : nullptr;
  }
  static Name provider_name(const net::Prefix& address) {
    return {"provider", net::to_string(address)};
  }

  // The next few thousand from `first`. Returns where to go on, or kNoSlot at the end.
  Slot list(std::vector<StandingRecord>& records, Slot first, Instant now) const;
  void prefetch_index(const ParsedMessage& parsed) const {
    records_.prefetch_index(parsed.address_id);
    if (parsed.name_id != 0) records_.prefetch_index(parsed.name_id);
  }
  void prefetch_records(const ParsedMessage& parsed) const {
    records_.prefetch_record(parsed.address_id);
    if (parsed.name_id != 0) records_.prefetch_record(parsed.name_id);
  }
  void sweep(Instant now);
  TableUse use() const { return records_.use(); }

 private:
  static constexpr std::size_t kMostProviders = 4096;

  struct Remembered {
    std::uint64_t id = 0;
    Instant expires;
    net::Address first;
    NameDigest name = 0;
    std::uint8_t bits = 0;
    StandingRecord::Kind kind = StandingRecord::Kind::known;

    std::size_t worth() const { return kind == StandingRecord::Kind::known ? 2 : 1; }
  };
  struct Provider {
    std::uint64_t id = 0;
    Instant expires;
    Name name;
  };

  std::uint64_t id_of(StandingRecord::Kind kind, std::uint64_t address_id, NameDigest name) const;

  Ids ids_;
  Sink& sink_;
  ExpiringTable<Remembered> records_;
  ExpiringTable<Provider> providers_;  // so that the usual sender needs no second look in records_
};

}  // namespace sipsieve::policy
