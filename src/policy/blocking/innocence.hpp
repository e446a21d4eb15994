#pragma once

#include "policy/blocking/active_blocks.hpp"
#include "policy/inbound.hpp"

namespace sipsieve::policy {

class Failures;
class FlowTable;
class RateLimits;
class Rulebook;
class Standings;

// Why a message that a block drops is not what the block is for. Weakest first: the weaker the
// reason, the smaller its ration of passes.
enum class Innocence : std::uint8_t {
  none,
  first_request,  // from a blocked stranger that may be an office
  first_login,    // the repeat of one, with credentials
  unknown_call,   // it claims a call that is not followed here, as after a restart
  harmless,       // a response, ACK, BYE or CANCEL that matches nothing
  bystander,      // the block is for another device, name or kind of request
  expected,       // it answers the SBC, or belongs to a call
};

// Judges the messages that blocks drop.
class InnocenceCheck {
 public:
  InnocenceCheck(const Standings& standings, const FlowTable& flows, RateLimits& limits,
                 Rulebook& rules, const Failures& failures)
      : standings_(standings), flows_(flows), limits_(limits), rules_(rules), failures_(failures) {}

  // A pass opens every block, so this is the weakest of their answers.
  Innocence of(const Inbound& inbound, const MatchingBlocks& blocks);

 private:
  Innocence under(const Inbound& inbound, const ActiveBlock& active);
  bool is_bystander(const Inbound& inbound, const ActiveBlock& active);
  bool counts_elsewhere(const Inbound& inbound, const ActiveBlock& active) const;
  bool may_be_guess(const Inbound& inbound) const;
  bool is_granted(const Inbound& inbound) const;
  bool is_customer(const Inbound& inbound) const;

  const Standings& standings_;
  const FlowTable& flows_;
  RateLimits& limits_;
  Rulebook& rules_;
  const Failures& failures_;
};

}  // namespace sipsieve::policy
