#include "suggest/notes.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"
#include "sipsieve/sip/identity.hpp"
#include "sipsieve/sip/registration.hpp"

namespace sipsieve::suggest {
namespace {

config::Counter counter_for(std::string_view method) {
  if (equal_ignoring_case(method, "REGISTER")) return config::Counter::registrations;
  if (equal_ignoring_case(method, "INVITE")) return config::Counter::invites;
  return config::Counter::total_packets;
}

void set_device(Note& note, sip::Identity& identity, const config::Snapshot& snapshot) {
  snapshot.respell(identity);
  note.device.reserve(identity.user().size() + 1 + identity.realm().size());
  note.device.assign(identity.user()).append("@").append(identity.realm());
}

void read_party(const sip::Message& message, sip::Party party, const config::Snapshot& snapshot,
                Note& note) {
  sip::Identity identity;
  if (!sip::read_identity(message, party, identity)) return;
  set_device(note, identity, snapshot);
  note.realm_is_address = identity.realm_is_address();
}

void read_named_device(const sip::Message& request, const config::Snapshot& snapshot, Note& note) {
  const bool registers = request.method == sip::Method::register_;
  read_party(request, registers ? sip::Party::to : sip::Party::from, snapshot, note);
  sip::Identity called;
  if (registers || !note.realm_is_address || !read_identity(request, sip::Party::to, called))
    return;
  if (snapshot.find_account(called.realm()) != nullptr) {
    sip::Identity caller;
    caller.assign(note.user(), called.realm());
    set_device(note, caller, snapshot);
  } else if (!called.realm_is_address()) {
    note.called_realm = called.realm();
  }
}

void charge_to(Note& note, std::string device) {
  note.device = std::move(device);
  note.called_realm.clear();
  note.own = true;
}

}  // namespace

std::optional<Note> NoteTaker::take(const net::Delivery& delivery,
                                    const config::Snapshot& snapshot) {
  const config::Settings& settings = snapshot.settings();
  const net::Address address = delivery.peer.address;
  if (settings.trusted.contains(address) || (settings.trust_local && address.is_loopback())) {
    return std::nullopt;
  }
  const sip::Message message =
      delivery.kind == net::Delivery::Kind::message ? sip::scan(delivery.payload) : sip::Message{};
  Note note{.at = delivery.at, .peer = delivery.peer};
  note.verified = find(note) != nullptr || snapshot.find_trunk(address) != nullptr;
  if (delivery.direction == net::Delivery::Direction::inbound) {
    read_inbound(message, snapshot, note);
  } else if (!read_outbound(message, snapshot, note)) {
    return std::nullopt;
  }
  return note;
}

const NoteTaker::Registered* NoteTaker::find(const Note& note) const {
  const auto found = registered_.find(net::hash(hasher_, note.peer));
  return found != registered_.end() && found->second.until > note.at ? &found->second : nullptr;
}

void NoteTaker::read_inbound(const sip::Message& message, const config::Snapshot& snapshot,
                             Note& note) const {
  if (message.kind != sip::Kind::request) return;
  const bool bye = equal_ignoring_case(message.method_name, "BYE");
  note.kind = bye ? Note::Kind::bye : Note::Kind::request;
  note.call = bye && !sbc_answers_;  // all there is to go by in a capture of one direction
  note.counter = counter_for(message.method_name);
  read_named_device(message, snapshot, note);

  const bool registers = message.method == sip::Method::register_;
  const config::Trunk* trunk = snapshot.find_trunk(note.peer.address);
  if (const Registered* endpoint = find(note)) {
    note.own = std::ranges::count(endpoint->devices, hasher_(note.device)) > 0;
    if (!note.own && !registers) charge_to(note, endpoint->last_device);
  } else if (trunk != nullptr && !registers) {
    const auto& realms = trunk->account->realms;
    charge_to(note, trunk->device->username + "@" + (realms.empty() ? "" : realms.front()));
  }
}

bool NoteTaker::read_outbound(const sip::Message& message, const config::Snapshot& snapshot,
                              Note& note) {
  if (message.kind == sip::Kind::request) {
    note.kind = Note::Kind::accepted;
    note.call = message.method == sip::Method::invite;
    if (note.call) read_party(message, sip::Party::to, snapshot, note);
    return true;
  }
  const auto sequence = message.kind == sip::Kind::response ? sip::cseq(message) : std::nullopt;
  if (!sequence || message.status == 100) return false;
  sbc_answers_ = true;
  note.counter = counter_for(sequence->method);
  // An SBC answers anybody's OPTIONS.
  const bool granted = message.status < 300 && !equal_ignoring_case(sequence->method, "OPTIONS");
  note.kind = granted ? Note::Kind::accepted : Note::Kind::answered;
  note.call = granted && message.status >= 200 && note.counter == config::Counter::invites;
  if (note.call) read_party(message, sip::Party::from, snapshot, note);
  if (const auto lifetime = sip::granted_lifetime(message, note.peer)) {
    read_party(message, sip::Party::to, snapshot, note);
    remember(note, *lifetime == 0s ? 0s : *lifetime + snapshot.settings().registration_grace);
  }
  return true;
}

void NoteTaker::remember(const Note& note, Duration lifetime) {
  if (note.at >= next_sweep_) {
    boost::unordered::erase_if(registered_,
                               [&](const auto& entry) { return entry.second.until <= note.at; });
    next_sweep_ = note.at + 1min;
  }
  const std::uint64_t id = net::hash(hasher_, note.peer);
  if (note.device.empty()) return;
  if (registered_.size() >= cap_ && !registered_.contains(id)) {
    overflowed_ = true;
    return;
  }
  Registered& endpoint = registered_[id];
  const std::uint64_t device = hasher_(note.device);
  std::erase(endpoint.devices, device);
  if (lifetime == 0s) {
    if (endpoint.devices.empty()) registered_.erase(id);
    return;
  }
  if (endpoint.devices.size() == kMaxDevicesOfEndpoint) {
    endpoint.devices.erase(endpoint.devices.begin());
  }
  endpoint.devices.push_back(device);
  endpoint.address = note.peer.address;
  endpoint.last_device = note.device;
  endpoint.until = std::max(endpoint.until, note.at + lifetime);
}

void NoteTaker::visit_registered(
    const std::function<void(net::Address address, std::string_view realm)>& visit) const {
  for (const auto& [id, endpoint] : registered_) {
    const std::string_view device = endpoint.last_device;
    visit(endpoint.address, device.substr(device.rfind('@') + 1));
  }
}

}  // namespace sipsieve::suggest
