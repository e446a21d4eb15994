#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "sipsieve/base/table.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/report.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::policy {

// Who offended when. At the cap some offender is forgotten, which only shortens its next block.
class OffenceHistory {
 public:
  OffenceHistory(const config::Settings& settings, const Ids& ids, Sink& sink);
  void configure(const config::Settings& settings) { settings_ = settings.block; }

  // Records an offence, and returns the step of the ladder that it earns.
  Duration climb(const Target& target, Instant now);

  // Records that an unverified endpoint was blocked by its own fault. If that makes `address_after`
  // of its address within a minute, returns the drop that covers them all.
  std::optional<Drops> strike(const net::Endpoint& endpoint, Drops drops, Instant now);

  void adopt(const Offences& offences, Instant now);
  void forget(const net::Prefix& addresses, std::optional<std::uint16_t> port);
  std::vector<Offences> find(net::Address address, std::optional<std::uint16_t> port,
                             Instant now) const;
  void sweep(Instant now);
  TableUse use() const { return {offenders_.size(), offenders_.cap(), evictions_}; }

 private:
  struct Strike {
    std::uint64_t endpoint_id = 0;
    Drops drops = Drops::all;
    Instant at;
  };
  struct Offender {
    std::uint64_t id = 0;
    Offences offences;
    std::vector<Strike> strikes;
  };

  Offender& offender_of(const Target& target);
  void drop_old(Offender& offender, Instant now) const;
  void remove(Offender& offender);

  config::BlockSettings settings_;
  Ids ids_;
  Sink& sink_;
  Table<Offender> offenders_;
  std::uint64_t evictions_ = 0;
};

// Whether `unblock` of these addresses, or of this port on them, is meant for the target.
bool is_meant(const Target& target, const net::Prefix& addresses,
              std::optional<std::uint16_t> port);

}  // namespace sipsieve::policy
