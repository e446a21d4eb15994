#include "policy/blocking/blame.hpp"

#include "sipsieve/base/text.hpp"
#include "sipsieve/policy/names.hpp"

namespace sipsieve::policy {

Block blame(const ParsedMessage& arrival, const Attribution& charge,
            const config::Snapshot& snapshot) {
  constexpr std::size_t kQuotedBytes = 160;
  Block block;
  block.target = Target::of(charge.endpoint);
  block.since = arrival.delivery.at;
  if (arrival.message.kind != sip::Kind::not_sip) {
    block.first_line = printable(arrival.message.start_line, kQuotedBytes);
    block.user_agent = printable(arrival.message.header("User-Agent").value_or(""), kQuotedBytes);
  }
  if (charge.has_device()) {
    block.device = device_text(charge.user, charge.realm);
    block.realm = printable(charge.realm, sip::Identity::kMaxRealm);
    if (const config::Account* account = snapshot.find_account(charge.realm)) {
      block.account = account->id;
    }
  }
  return block;
}

}  // namespace sipsieve::policy
