#pragma once

#include "policy/counting/breach_check.hpp"
#include "policy/inbound.hpp"
#include "policy/ration.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::policy {

inline constexpr std::size_t kQuotedBytes = 160;

// A block of the sender's endpoint from the moment of this delivery, with what the message says of
// itself. The caller adds why, what is dropped and for how long.
Block blame(const Inbound& inbound, const config::Snapshot& snapshot);
// The same for a broken limit, with the limit's window and method. Holds and Ladder then set the
// real end, and a hold drops only the method that is in excess.
Block blame(const Inbound& inbound, const Breach& breach, const config::Snapshot& snapshot);
// Fills in its device, realm and account.
void name_device(Block& block, std::string_view user, std::string_view realm,
                 const config::Snapshot& snapshot);
// The block's device or account, the address, or "system".
std::string key_in(config::Scope scope, const Block& block, const net::Prefix& address);

// A forged source never sends twice, so blocking it gains nothing and costs a set update and a log
// line. This rations the blocks of senders that were seen only once; the rest wait for their
// second.
class NewcomerRation {
 public:
  explicit NewcomerRation(Ration ration = {.burst = 100, .interval = 1s}) : ration_(ration) {}
  bool has_one(Instant now) const { return ration_.has_one(full_at_, now); }
  bool take(Instant now) { return ration_.take(full_at_, now); }

 private:
  Ration ration_;
  Instant full_at_ = Instant::min();
};

}  // namespace sipsieve::policy
