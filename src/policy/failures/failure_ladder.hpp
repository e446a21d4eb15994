#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "policy/failures/suspects.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::policy {

inline bool has_name(const FailureOffence* offence, NameDigest name) {
  return offence != nullptr && std::ranges::count(offence->names, name) > 0;
}

// A blocked stranger that may be an office which was never seen to log in, as on the first day.
struct PossibleOffice {
  // The one phone whose password is wrong. Without it, the block is for probes, and those may be
  // phones that are slow to take up a challenge or, by OPTIONS, the keep-alives of many lines.
  std::optional<net::Endpoint> phone;
  NameDigest name = 0;
  bool by_options = false;

  bool operator==(const PossibleOffice&) const = default;
};

// Where each address stands on the ladder of `failures.durations`.
//
// A phone with an old password fails on the same name for ever, and must come back by itself once
// it is corrected. So only a block for a new name climbs, and one for the same names is of the
// first duration again.
class FailureLadder {
 public:
  FailureLadder(std::size_t cap, const Ids& ids, Sink& sink)
      : ids_(ids), sink_(sink), offenders_(cap) {}

  const FailureOffence* find(std::uint64_t address_id, Instant now) const {
    const FailureOffender* offender = offenders_.find(address_id, now);
    return offender != nullptr ? &offender->offence : nullptr;
  }

  // Whether its address was blocked on one transport and then on the other, with no pause since.
  bool took_both_transports(std::uint64_t address_id, Instant now) const {
    const FailureOffender* offender = offenders_.find(address_id, now);
    return offender != nullptr && offender->took_both_transports;
  }

  struct Grounds {
    Target target;
    std::span<const CountedFailure> failures;
    bool proved = false;
    bool always_climbs = false;  // whatever the names
    bool of_customer = false;
    std::optional<PossibleOffice> office;
  };
  // Records a block that starts now, and returns its end.
  Instant note_block(const Grounds& grounds, const config::FailureLimits& limits, Instant now);
  // A name that the address tried under its block. It will not be new when the block ends.
  void note_name(std::uint64_t address_id, NameDigest name, Instant now);
  // The SBC accepted this name's password. With the last of its names, the offence is forgotten.
  void clear_name(std::uint64_t address_id, NameDigest name, Instant now);

  // Null once the address has failed in any other way, until its offence is forgotten.
  const PossibleOffice* possible_office(std::uint64_t address_id, Instant now) const {
    const FailureOffender* offender = offenders_.find(address_id, now);
    return offender != nullptr && offender->office ? &*offender->office : nullptr;
  }
  void rule_out_office(std::uint64_t address_id, Instant now);
  // The offence is now that of its one phone, or else none.
  void confirm_office(std::uint64_t address_id, Instant now);

  // True if it is later than what was known.
  bool adopt(const FailureOffence& offence, Instant now);
  void forget(const net::Prefix& addresses, std::optional<std::uint16_t> port, Instant now);
  // The next few thousand from `first`. Returns where to go on, or kNoSlot at the end.
  Slot list(std::vector<FailureOffence>& offences, Slot first, Instant now) const;
  bool empty() const { return offenders_.empty(); }
  void sweep(Instant now) { offenders_.sweep(now, 6000); }

 private:
  struct FailureOffender {
    std::uint64_t id = 0;
    Instant expires;
    FailureOffence offence;
    std::optional<net::Transport> transport;  // of the last block of its address
    std::optional<PossibleOffice> office;
    bool took_both_transports = false;
    bool proved = false;
    std::uint8_t failures = 0;  // that its blocks were for

    std::size_t worth() const { return (proved ? 1U << 16U : 0U) + offence.step * 256U + failures; }
  };

  void changed(FailureOffender& offender, Instant now);
  void remove(FailureOffender& offender, Instant now);

  Ids ids_;
  Sink& sink_;
  ExpiringTable<FailureOffender> offenders_;
};

}  // namespace sipsieve::policy
