// Charging and counting. What follows from a broken limit is in sentence.cpp.
#include "policy/sieve.hpp"

#include "sipsieve/sip/registration.hpp"

namespace sipsieve::policy {

Sieve::Sieve(const config::Snapshot& snapshot, Sink& sink, const Hasher& hasher)
    : snapshot_(&snapshot),
      settings_(&snapshot.settings()),
      has_trunks_(!snapshot.trunk_addresses().empty()),
      sink_(sink),
      ids_(hasher),
      counters_(snapshot, ids_),
      registry_(settings_->caps.verified, ids_, sink),
      offences_(*settings_, ids_, sink),
      blocks_(*settings_, ids_, offences_, sink),
      rules_(snapshot, ids_, blocks_, offences_, sink) {}

void Sieve::process(const ParsedMessage& arrival) {
  advance(arrival.delivery.at);
  const bool inbound = arrival.delivery.direction == net::Delivery::Direction::inbound;
  (inbound ? stats_.inbound : stats_.outbound).add(arrival.message);
  if (inbound && arrival.message.kind == sip::Kind::not_sip) ++stats_.not_sip;
  if (is_trusted(arrival.delivery.peer.address)) {
    stats_.trusted += inbound ? 1 : 0;
  } else if (inbound) {
    take_inbound(arrival);
  } else {
    if (arrival.message.kind == sip::Kind::response) learn_from_answer(arrival);
    if (rules_.active()) rules_.follow_call(arrival);
  }
}

void Sieve::advance(Instant now) {
  now_ = std::max(now_, now);
  blocks_.advance(now_);
  counters_.advance(now_);
  if (std::exchange(swept_, counters_.tick()) == counters_.tick()) return;
  registry_.sweep(now_);
  offences_.sweep(now_);
  rules_.tick(now_);
}

bool Sieve::is_trusted(const net::Address& address) const {
  return settings_->trusted.contains(address) ||
         (settings_->trust_local && (address.is_loopback() || local_.contains(address)));
}

void Sieve::learn_from_answer(const ParsedMessage& arrival) {
  const net::Endpoint& peer = arrival.delivery.peer;
  const auto lifetime = sip::granted_lifetime(arrival.message, peer);
  sip::Identity device;
  if (!lifetime || !sip::read_identity(arrival.message, sip::Party::to, device)) return;
  // The SBC may accept a sender that an access list does not.
  if (blocks_.has(Target::of(peer), Cause::access_list)) return;
  // The answer to an unregistration may list the device's other contacts, and so look like a grant.
  const Registry::Binding* held =
      registry_.find(arrival.endpoint_id, ids_.device(device.user(), device.realm()), now_);
  const bool ends = *lifetime == 0s ||
                    (held != nullptr && held->leaving && !sip::lists_peer(arrival.message, peer));
  put_registration({peer, std::string{device.user()}, std::string{device.realm()}, now_,
                    ends ? now_ : now_ + *lifetime + settings_->registration_grace});
}

void Sieve::put_registration(const Registration& registration) {
  const std::uint64_t endpoint_id = ids_.of(registration.endpoint);
  const bool was_stranger = registry_.latest(endpoint_id, now_) == nullptr;
  if (!registry_.put(registration, now_)) return;
  // Its pause was for a crowd of strangers, which a verified endpoint does not answer for.
  if (was_stranger) blocks_.lift(Target::of(registration.endpoint), Cause::crowd);
  const std::uint64_t device_id = ids_.device(registration.user, registration.realm);
  const Registry::Binding* binding = registry_.find(endpoint_id, device_id, now_);
  counters_.verify({registration.endpoint, endpoint_id, true, Attribution::Kind::own, device_id,
                    registration.user, registration.realm,
                    binding != nullptr ? &binding->name : nullptr});
}

void Sieve::take_inbound(const ParsedMessage& arrival) {
  if (manual_ != nullptr && drop_by_hand(arrival.delivery.peer.address)) return;
  const Attribution charge = charge_for(arrival);
  if (const Block* block = blocks_.drop(arrival, charge)) {
    ++stats_.dropped;
    if (block->cause == Cause::rule) rules_.dropped(arrival, charge, *block);
    return;
  }
  if (!charge.verified) stats_.unverified.add(arrival.message);
  Flow& flow = counters_.flow_of(charge);
  if (flow.guarded) {
    if (const auto denial = check_access(arrival, charge, *snapshot_)) {
      deny(arrival, charge, *denial);
      return;
    }
  }
  const bool doubt = counters_.count(flow, arrival.counter());
  shared_.counted(flow);
  if (doubt) enforce_limits(arrival, charge, flow);
  if (!rules_.active()) return;
  if (arrival.is_request()) {
    rules_.passed(arrival, charge, is_newcomer(counters_, flow));
  } else {
    rules_.follow_call(arrival);
  }
}

bool Sieve::drop_by_hand(net::Address address) {
  const net::Prefix* block = manual_->empty() ? nullptr : manual_->find(address);
  if (block == nullptr) return false;
  ++stats_.dropped;
  // One gauge serves them all: the packet that fills it most likely comes from the flooder.
  if (manual_gauge_.floods(now_) && !settings_->trusted.find_overlap(*block)) {
    sink_.shed(Target::of(*block), Drops::all, now_ + kShedSlice);
  }
  return true;
}

Attribution Sieve::charge_for(const ParsedMessage& arrival) {
  Attribution charge{arrival.delivery.peer, arrival.endpoint_id};
  if (arrival.is_request()) charge.kind = Attribution::Kind::nameless;
  const bool registers = arrival.counter() == config::Counter::registrations;
  if (arrival.named) {
    charge.kind = Attribution::Kind::named;
    charge.device_id = arrival.device_id;
    charge.user = arrival.identity.user();
    charge.realm = arrival.identity.realm();
    if (Registry::Binding* own = registry_.find(charge.endpoint_id, charge.device_id, now_)) {
      if (registers) own->leaving = sip::requested_lifetime(arrival.message) == 0s;
      charge.verified = true;
      charge.kind = Attribution::Kind::own;
      charge.name = &own->name;
      return charge;
    }
  }
  if (const Registry::Binding* last = registry_.latest(charge.endpoint_id, now_)) {
    charge.verified = true;
    if (!arrival.is_request() || registers) return charge;
    charge.kind = Attribution::Kind::own;
    charge.device_id = last->device_id;
    charge.user = last->name.user();
    charge.realm = last->name.realm();
    charge.name = &last->name;
    return charge;
  }
  const config::Trunk* trunk =
      has_trunks_ ? snapshot_->find_trunk(charge.endpoint.address) : nullptr;
  if (trunk != nullptr) charge_to_trunk(arrival, *trunk, charge);
  return charge;
}

void Sieve::charge_to_trunk(const ParsedMessage& arrival, const config::Trunk& trunk,
                            Attribution& charge) const {
  charge.verified = true;
  if (!arrival.is_request() || trunk.account->realms.empty()) return;
  const bool names_itself = arrival.named && charge.user == trunk.device->username &&
                            snapshot_->find_account(charge.realm) == trunk.account;
  if (!names_itself && arrival.counter() == config::Counter::registrations) return;
  charge.kind = Attribution::Kind::own;
  charge.user = trunk.device->username;
  charge.realm = trunk.account->realms.front();
  charge.device_id = ids_.device(charge.user, charge.realm);
}

void Sieve::configure(const config::Snapshot& snapshot) {
  snapshot_ = &snapshot;
  settings_ = &snapshot.settings();
  has_trunks_ = !snapshot.trunk_addresses().empty();
  counters_.configure(snapshot);
  offences_.configure(*settings_);
  blocks_.configure(*settings_);
  rules_.configure(snapshot);
  lift_trusted();
}

void Sieve::set_local_addresses(net::PrefixSet addresses) {
  local_ = std::move(addresses);
  lift_trusted();
}

void Sieve::adopt(const Registration& registration) {
  if (!is_trusted(registration.endpoint.address)) put_registration(registration);
}

EngineStats Sieve::stats() const {
  EngineStats stats = stats_;
  stats.senders = counters_.use();
  stats.verified = registry_.use();
  stats.blocks = blocks_.use();
  stats.offenders = offences_.use();
  stats.rule_keys = rules_.budgets().use();
  stats.calls = rules_.calls().use();
  return stats;
}

}  // namespace sipsieve::policy
