#include "suggest/notes.hpp"

#include "sipsieve/sip/identity.hpp"

namespace sipsieve::suggest {
namespace {

config::Counter counter_for(sip::Verb verb) {
  if (verb == sip::Verb::register_) return config::Counter::registrations;
  return verb == sip::Verb::invite ? config::Counter::invites : config::Counter::total_packets;
}

void set_device(Note& note, std::string_view user, std::string_view realm) {
  note.device.reserve(user.size() + 1 + realm.size());
  note.device.assign(user).append("@").append(realm);
}

void read_party(const sip::Message& message, sip::Party party, Note& note) {
  sip::Identity identity;
  if (!sip::read_identity(message, party, identity)) return;
  set_device(note, identity.user(), identity.realm());
  note.realm_is_address = identity.realm_is_address();
}

}  // namespace

void NoteTaker::configure(const config::Snapshot& snapshot, std::size_t endpoints) {
  snapshot_ = &snapshot;
  if (attributor_ && endpoints <= endpoints_) return attributor_->configure(snapshot);
  attributor_ = std::make_unique<policy::Attributor>(snapshot, endpoints);
  endpoints_ = endpoints;
}

std::optional<Note> NoteTaker::take(const net::Delivery& delivery) {
  const config::Settings& settings = snapshot_->settings();
  const net::Address address = delivery.peer.address;
  if (settings.trusted.contains(address) || (settings.trust_local && address.is_loopback())) {
    return std::nullopt;
  }
  const policy::Attributed read = attributor_->read(delivery);
  Note note{.at = delivery.at, .peer = delivery.peer, .verified = read.verified, .own = read.own};
  if (!read.parsed.is_from_sbc()) {
    read_inbound(read, note);
  } else if (!read_outbound(read.parsed, note)) {
    return std::nullopt;
  }
  return note;
}

void NoteTaker::read_inbound(const policy::Attributed& read, Note& note) const {
  const policy::ParsedMessage& parsed = read.parsed;
  if (!parsed.is_request()) return;
  const bool bye = parsed.verb == sip::Verb::bye;
  note.kind = bye ? Note::Kind::bye : Note::Kind::request;
  note.call = bye && !sbc_answers_;  // all there is to go by in a capture of one direction
  note.method = parsed.counter();
  note.counter = read.counter;
  if (!read.realm.empty()) set_device(note, read.user, read.realm);
  note.realm_is_address = parsed.named && parsed.identity.realm_is_address();
  sip::Identity called;
  if (note.realm_is_address && !note.own && parsed.verb != sip::Verb::register_ &&
      read_identity(parsed.message, sip::Party::to, called) && !called.realm_is_address()) {
    note.called_realm = called.realm();
  }
}

bool NoteTaker::read_outbound(const policy::ParsedMessage& parsed, Note& note) {
  const sip::Message& message = parsed.message;
  if (parsed.is_request()) {
    note.kind = Note::Kind::accepted;
    note.call = parsed.verb == sip::Verb::invite;
    if (note.call) read_party(message, sip::Party::to, note);
    return true;
  }
  if (!parsed.is_response() || message.status == 100) return false;
  sbc_answers_ = true;
  note.method = counter_for(parsed.verb);
  // An SBC answers anybody's OPTIONS.
  const bool granted = message.status < 300 && parsed.verb != sip::Verb::options;
  note.kind = granted ? Note::Kind::accepted : Note::Kind::answered;
  note.call = granted && message.status >= 200 && parsed.verb == sip::Verb::invite;
  if (note.call) read_party(message, sip::Party::from, note);
  return true;
}

void NoteTaker::visit_registered(
    const std::function<void(net::Address address, std::string_view realm)>& visit) const {
  for (const policy::Registration& registration : attributor_->registrations()) {
    visit(registration.endpoint.address, registration.realm);
  }
}

}  // namespace sipsieve::suggest
