#include "policy/blocking/blame.hpp"

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {

Block blame(const Inbound& inbound, const config::Snapshot& snapshot) {
  const ParsedMessage& parsed = inbound.parsed;
  const Attribution& sender = inbound.sender;
  Block block;
  block.target = sender.target();
  block.standing = sender.standing;
  block.since = parsed.delivery.at;
  if (parsed.message.kind != sip::Kind::not_sip) {
    block.first_line = printable(parsed.message.start_line, kQuotedBytes);
    block.user_agent = printable(parsed.message.header("User-Agent").value_or(""), kQuotedBytes);
  }
  if (sender.has_device()) name_device(block, sender.user, sender.realm, snapshot);
  return block;
}

Block blame(const Inbound& inbound, const Breach& breach, const config::Snapshot& snapshot) {
  const net::Delivery& delivery = inbound.parsed.delivery;
  Block block = blame(inbound, snapshot);
  if (breach.by == Breach::By::address) block.target = Target::of(inbound.sender.address);
  if (breach.by == Breach::By::crowd) block.cause = Cause::crowd;
  // By the payload, so that a message whose method is oddly written does not slip past its block.
  if (breach.limit.counter != config::Counter::total_packets) {
    block.drops = narrowest_drop(delivery.peer.transport, delivery.payload);
  }
  block.key = key_in(breach.limit.scope, block, inbound.sender.address);
  block.limit = breach.limit;
  block.allowed = breach.allowed();
  block.expires = block.since + config::length(breach.limit.window);
  return block;
}

void name_device(Block& block, std::string_view user, std::string_view realm,
                 const config::Snapshot& snapshot) {
  block.device = device_text(user, realm);
  block.realm = printable(realm, sip::Identity::kMaxRealm);
  if (const config::Account* account = snapshot.find_account(realm)) block.account = account->id;
}

std::string key_in(config::Scope scope, const Block& block, const net::Prefix& address) {
  switch (scope) {
    case config::Scope::device:
      return block.device;
    case config::Scope::account:
      return block.account.empty() ? block.realm : block.account;
    case config::Scope::source:
      return net::to_string(address);
    case config::Scope::system:
      break;
  }
  return "system";
}

}  // namespace sipsieve::policy
