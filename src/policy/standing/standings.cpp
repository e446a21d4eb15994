#include "policy/standing/standings.hpp"

#include <algorithm>
#include <string>

#include "sipsieve/sip/registration.hpp"

namespace sipsieve::policy {
namespace {

using RecordKind = StandingRecord::Kind;

// A request other than REGISTER names no lifetime.
constexpr Duration kVerifiedByCredentials = 1h;

void attribute_to(Attribution& sender, const Name& name, std::uint64_t device_id) {
  sender.kind = Attribution::Kind::own;
  sender.device_id = device_id;
  sender.user = name.user();
  sender.realm = name.realm();
  sender.name = &name;
}

}  // namespace

Standings::Standings(const config::Snapshot& snapshot, const config::Caps& caps, const Ids& ids,
                     Sink& sink)
    : snapshot_(&snapshot),
      ids_(ids),
      registry_(caps.verified, sink),
      known_(caps.standing, ids, sink) {
  configure(snapshot);
}

void Standings::configure(const config::Snapshot& snapshot) {
  snapshot_ = &snapshot;
  has_trunks_ = !snapshot.trunk_addresses().empty();
}

Attribution Standings::attribute(const ParsedMessage& inbound, Instant now) {
  const net::Endpoint& peer = inbound.delivery.peer;
  Attribution sender{.endpoint = peer,
                     .endpoint_id = inbound.endpoint_id,
                     .standing = Standing::verified,
                     .address = address_of(peer),
                     .address_id = inbound.address_id};
  if (inbound.is_request()) sender.kind = Attribution::Kind::nameless;
  if (inbound.named) {
    sender.kind = Attribution::Kind::named;
    sender.device_id = inbound.device_id;
    sender.user = inbound.identity.user();
    sender.realm = inbound.identity.realm();
  }
  const auto find_trunk = [&] {
    return has_trunks_ ? snapshot_->find_trunk(peer.address) : nullptr;
  };
  // A provider that the operator listed is held to the limits that the operator gave it.
  if (const Name* provider = known_.provider(sender.address_id, now)) {
    if (const config::Trunk* trunk = find_trunk()) {
      attribute_to_trunk(inbound, *trunk, sender);
    } else {
      sender.provider = true;
      if (inbound.is_request()) {
        attribute_to(sender, *provider, ids_.device(provider->user(), provider->realm()));
      }
    }
  } else if (!attribute_to_endpoint(inbound, sender, now)) {
    if (const config::Trunk* trunk = find_trunk()) {
      attribute_to_trunk(inbound, *trunk, sender);
    } else {
      sender.standing = of_address(peer, sender.address_id, now);
    }
  }
  return sender;
}

// False if the endpoint is not verified.
bool Standings::attribute_to_endpoint(const ParsedMessage& inbound, Attribution& sender,
                                      Instant now) {
  const Registry::Binding* binding =
      inbound.named ? registry_.find(sender.endpoint_id, sender.device_id, now) : nullptr;
  if (binding == nullptr) {
    binding = registry_.latest(sender.endpoint_id, now);
    if (binding == nullptr) return false;
    if (!inbound.is_request() || inbound.verb == sip::Verb::register_) return true;
  }
  attribute_to(sender, binding->name, binding->device_id);
  return true;
}

void Standings::attribute_to_trunk(const ParsedMessage& inbound, const config::Trunk& trunk,
                                   Attribution& sender) const {
  if (!inbound.is_request() || trunk.account->realms.empty()) return;
  const bool names_itself = inbound.named && sender.user == trunk.device->username &&
                            snapshot_->find_account(sender.realm) == trunk.account;
  if (!names_itself && inbound.verb == sip::Verb::register_) return;
  sender.kind = Attribution::Kind::own;
  sender.user = trunk.device->username;
  sender.realm = trunk.account->realms.front();
  sender.device_id = ids_.device(sender.user, sender.realm);
}

bool Standings::is_spared_by_kernel(const net::Endpoint& endpoint, Instant now) {
  return registry_.latest(ids_.of(endpoint), now) != nullptr ||
         (has_trunks_ && snapshot_->find_trunk(endpoint.address) != nullptr);
}

Standing Standings::of(const net::Endpoint& endpoint, std::uint64_t address_id, Instant now) {
  const bool verified =
      is_spared_by_kernel(endpoint, now) || known_.provider(address_id, now) != nullptr;
  return verified ? Standing::verified : of_address(endpoint, address_id, now);
}

Standing Standings::of_address(const net::Endpoint& endpoint, std::uint64_t address_id,
                               Instant now) const {
  const bool known = known_.known_until(address_id, now) || is_balancer(endpoint, address_id, now);
  return known ? Standing::known : Standing::stranger;
}

bool Standings::is_granted(const ParsedMessage& request, const Credentials& credentials,
                           Instant now) const {
  if (!request.named || credentials.mixed != 0) return false;
  const auto has = [&](RecordKind kind, std::string_view user) {
    return known_.has(kind, request.address_id, digest_of(user, request.identity.realm()), now);
  };
  const std::string_view user = request.identity.user();
  if (credentials)
    return has(RecordKind::granted, credentials.user.empty() ? user : credentials.user);
  return has(RecordKind::granted, user) || has(RecordKind::registered, user);
}

std::optional<Standings::Verification> Standings::learn(const ParsedMessage& parsed,
                                                        const Outcome& outcome, Instant now) {
  if (outcome.proves_call)
    remember(RecordKind::known, identify(outcome.endpoint, &parsed), 0, now, now);
  if (!is_grant(parsed.message.status)) return std::nullopt;
  const bool registers = parsed.verb == sip::Verb::register_;
  if (!parsed.is_from_sbc()) {
    if (!registers || !outcome.request) return std::nullopt;
    return learn_provider(parsed, *outcome.request, now);
  }
  if (!parsed.named) return std::nullopt;
  if (registers && (outcome.request || outcome.unmatched)) {
    return learn_registration(parsed, outcome, now);
  }
  return outcome.request ? learn_grant(parsed, *outcome.request, now) : std::nullopt;
}

std::optional<Standings::Verification> Standings::learn_registration(const ParsedMessage& answer,
                                                                     const Outcome& outcome,
                                                                     Instant now) {
  if (!answer.grants_registration()) return std::nullopt;
  const Attribution peer = identify(outcome.endpoint, &answer);
  auto asked = outcome.request ? outcome.request->requested_lifetime() : std::nullopt;
  if (!asked && answer.delivery.cut) asked = 1h;
  const auto named = peer.endpoint == answer.delivery.peer
                         ? answer.lifetime
                         : sip::granted_lifetime(answer.headers, peer.endpoint);
  const auto lifetime = named.value_or(asked.value_or(0s));
  // The answer to an unregistration may list the device's other contacts, and so look like a grant.
  const bool ends =
      lifetime == 0s || (asked == 0s && !sip::lists_peer(answer.headers, peer.endpoint));
  const Instant expires = ends ? now : now + lifetime + snapshot_->settings().registration_grace;

  const sip::Identity& device = answer.identity;
  const bool checked = outcome.request && accepts_credentials(answer, *outcome.request);
  if (checked) {
    remember(RecordKind::granted, peer, JudgedName::of(answer, *outcome.request).digest(), now,
             now);
  }
  if (!checked || outcome.request->user) {
    remember(RecordKind::registered, peer, digest_of(device.user(), device.realm()), now, now);
  }
  if (!ends || checked) remember(RecordKind::known, peer, 0, expires, now);
  return put(peer, answer.device_id,
             {peer.endpoint, std::string{device.user()}, std::string{device.realm()}, now, expires},
             now);
}

std::optional<Standings::Verification> Standings::learn_grant(const ParsedMessage& answer,
                                                              const Transaction& request,
                                                              Instant now) {
  if (!accepts_credentials(answer, request) || !proves_address(request)) return std::nullopt;
  const JudgedName name = JudgedName::of(answer, request);
  const Attribution peer = identify(request.endpoint, &answer);
  remember(RecordKind::granted, peer, name.digest(), now, now);
  remember(RecordKind::known, peer, 0, now, now);

  // A phone that registers, and a listed trunk, are verified as what they are already.
  const std::uint64_t endpoint_id = peer.endpoint_id;
  const Registry::Binding* last = registry_.latest(endpoint_id, now);
  if (last != nullptr && !last->by_credentials) return std::nullopt;
  if (has_trunks_ && snapshot_->find_trunk(request.endpoint.address) != nullptr)
    return std::nullopt;
  const std::uint64_t device_id = ids_.device(name.user, name.realm);
  const Registry::Binding* held = registry_.find(endpoint_id, device_id, now);
  if (held != nullptr && held->expires - now > kVerifiedByCredentials / 2) return std::nullopt;
  auto verification = put(peer, device_id,
                          {request.endpoint, std::string{name.user}, std::string{name.realm}, now,
                           now + kVerifiedByCredentials},
                          now);
  if (Registry::Binding* made = registry_.find(endpoint_id, device_id, now)) {
    made->by_credentials = true;
  }
  return verification;
}

std::optional<Standings::Verification> Standings::learn_provider(const ParsedMessage& answer,
                                                                 const Transaction& request,
                                                                 Instant now) {
  // A proxy passes on a user's REGISTER to wherever that user says.
  const Attribution peer = identify(answer.delivery.peer, &answer);
  if (request.forwarded || request.endpoint.address != peer.endpoint.address) return std::nullopt;
  const auto lifetime = answer.lifetime.value_or(request.requested_lifetime().value_or(0s));
  if (!answer.grants_registration() || lifetime == 0s) return std::nullopt;
  const Instant expires = now + lifetime + snapshot_->settings().registration_grace;
  known_.put({RecordKind::provider, peer.address, 0, expires}, peer.address_id, now);
  remember(RecordKind::known, peer, 0, expires, now);
  const Name name = KnownAddresses::provider_name(peer.address);
  return put(peer, ids_.device(name.user(), name.realm()),
             {peer.endpoint, std::string{name.user()}, std::string{name.realm()}, now, expires},
             now);
}

// A node of an earlier release tells of registrations alone.
std::optional<Standings::Verification> Standings::adopt(const Registration& registration,
                                                        Instant now) {
  if (registration.expires > std::max(registration.since, now)) {
    const net::Prefix address = address_of(registration.endpoint);
    const Instant until = registration.since + kStandingLife;
    adopt({RecordKind::known, address, 0, until}, now);
    const NameDigest name = digest_of(registration.user, registration.realm);
    if (!known_.has(RecordKind::granted, ids_.of(address), name, now)) {
      adopt({RecordKind::registered, address, name, until}, now);
    }
  }
  return put(identify(registration.endpoint), ids_.device(registration.user, registration.realm),
             registration, now);
}

Attribution Standings::identify(const net::Endpoint& endpoint, const ParsedMessage* parsed) const {
  const bool is_peer = parsed != nullptr && parsed->delivery.peer == endpoint;
  const net::Prefix address = address_of(endpoint);
  return {.endpoint = endpoint,
          .endpoint_id = is_peer ? parsed->endpoint_id : ids_.of(endpoint),
          .standing = Standing::verified,
          .address = address,
          .address_id = is_peer ? parsed->address_id : ids_.of(address)};
}

std::optional<Standings::Verification> Standings::put(Attribution peer, std::uint64_t device_id,
                                                      Registration registration, Instant now) {
  const bool was_verified = registry_.latest(peer.endpoint_id, now) != nullptr;
  if (!registry_.put(std::move(registration), peer.endpoint_id, device_id, now))
    return std::nullopt;
  const Registry::Binding* binding = registry_.latest(peer.endpoint_id, now);
  if (binding == nullptr) return std::nullopt;
  peer.provider = known_.provider(peer.address_id, now) != nullptr;
  attribute_to(peer, binding->name, binding->device_id);
  return Verification{peer, was_verified};
}

void Standings::remember(RecordKind kind, const Attribution& peer, NameDigest name, Instant from,
                         Instant now) {
  known_.put({kind, peer.address, name, std::min(from, now + 24h) + kStandingLife}, peer.address_id,
             now);
}

void Standings::sweep(Instant now) {
  registry_.sweep(now);
  known_.sweep(now);
  balancers_.sweep(now);
}

bool accepts_credentials(const ParsedMessage& answer, const Transaction& request) {
  if (!is_grant(answer.message.status) || request.nonce == NonceUse::no_credentials) return false;
  if (request.ambiguous) return false;
  return request.challenged || (answer.verb == sip::Verb::register_ && !request.user);
}

}  // namespace sipsieve::policy
