#include "sipsieve/policy/message_batch.hpp"

#include <algorithm>

#include "sipsieve/base/prefetch.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/sip/registration.hpp"

namespace sipsieve::policy {
namespace {

constexpr std::size_t kWrittenAhead = 4;
constexpr std::size_t kUsualPayload = 640;
constexpr std::size_t kLargestDatagram = std::size_t{64} << 10;

// Phones often put their own address in From, and the realm in To.
void prefer_known_realm(const sip::Message& request, const config::Snapshot& snapshot,
                        sip::Identity& from) {
  sip::Identity to;
  if (sip::read_identity(request, sip::Party::to, to) &&
      snapshot.find_account(to.realm()) != nullptr) {
    const sip::Identity before = from;
    from.assign(before.user(), to.realm());
  }
}

void read_text(ParsedMessage& parsed) {
  const net::Delivery& delivery = parsed.delivery;
  // In place: copying what was just written, field by field, stalls the processor.
  new (&parsed.message) sip::Message(
      sip::scan(delivery.kind == net::Delivery::Kind::message ? delivery.payload : ""));
  new (&parsed.headers) sip::KeyHeaders(sip::read_key_headers(parsed.message));
  parsed.verb =
      parsed.is_request() ? sip::verb_of(parsed.message.method_name) : parsed.headers.cseq_verb;
  const bool speaks_of_peer =
      parsed.is_from_sbc() ? parsed.message.status >= 180 : parsed.is_request();
  const sip::Party party = parsed.verb == sip::Verb::register_ ? sip::Party::to : sip::Party::from;
  parsed.named = speaks_of_peer && sip::read_identity(parsed.message, party, parsed.identity);
}

void read_lifetime(ParsedMessage& parsed) {
  parsed.lifetime.reset();
  if (parsed.grants_registration()) {
    parsed.lifetime = sip::granted_lifetime(parsed.headers, parsed.delivery.peer);
  } else if (parsed.verb == sip::Verb::register_ && parsed.is_request()) {
    parsed.lifetime = sip::requested_lifetime(parsed.headers);
  }
}

void set_name_ids(ParsedMessage& parsed, const Ids& ids) {
  parsed.device_id = parsed.name_id = 0;
  if (!parsed.named || (!parsed.is_request() && !parsed.grants_registration())) return;
  const sip::Identity& name = parsed.identity;
  parsed.device_id = ids.device(name.user(), name.realm());
  if (parsed.is_request()) return;
  parsed.name_id = ids.name_at(parsed.address_id, digest_of(name.user(), name.realm()));
}

void read_sole_digest(ParsedMessage& parsed, const Ids& ids) {
  parsed.nonce_id = 0;
  if (parsed.headers.digests.empty()) return;
  sip::DigestReader reader{parsed.headers.digests, parsed.message.kind};
  const auto first = reader.next();
  if (!first || reader.next()) return;
  parsed.sole_digest = *first;
  parsed.nonce_id = ids.text(first->nonce, parsed.address_id);
}

void set_conversation_ids(ParsedMessage& parsed, const Ids& ids) {
  parsed.exchange_id = parsed.series_id = parsed.dialog_id = parsed.bytes_id = 0;
  if (parsed.message.kind == sip::Kind::not_sip) return;
  const sip::KeyHeaders& headers = parsed.headers;
  const bool sbc_asks = parsed.is_from_sbc() == parsed.is_request();
  const bool has_tag = !headers.to_tag.empty();
  const std::uint64_t call = ids.text(headers.call_id);
  parsed.exchange_id =
      ids.text(headers.branch, call + (std::uint64_t{headers.cseq} << 1 | (sbc_asks ? 1 : 0)));

  const bool moves_call = parsed.verb == sip::Verb::invite || parsed.verb == sip::Verb::bye ||
                          parsed.verb == sip::Verb::update;
  if (has_tag && parsed.verb != sip::Verb::register_ && (parsed.is_request() || moves_call)) {
    // A sum, since the tags change places with the side that sends.
    parsed.dialog_id =
        combine(call, ids.text(sip::tag_in(headers.from)) + ids.text(headers.to_tag));
  }
  if (!parsed.is_request() || sbc_asks || parsed.verb == sip::Verb::ack) return;
  // By address: a repeat that has grown too large for UDP comes over TCP.
  const std::uint64_t who = combine(combine(parsed.address_id, parsed.device_id), call);
  const unsigned what = std::to_underlying(parsed.verb) << 1U | (has_tag ? 1U : 0U);
  // Without the parameters, which may then name the transport.
  const std::string_view uri = parsed.message.request_uri;
  parsed.series_id = ids.text(uri.substr(0, uri.find(';', uri.find('@') + 1)), who + what);
  if (!parsed.is_over_tcp())
    parsed.bytes_id = ids.text(parsed.delivery.payload, parsed.endpoint_id);
}

}  // namespace

MessageBatch::MessageBatch(std::size_t size, const Ids& ids, std::pmr::memory_resource* memory)
    : ids_(ids),
      messages_(size, memory),
      most_used_(size * kUsualPayload),
      payloads_(most_used_ + kLargestDatagram, memory) {}

void MessageBatch::add(const net::Delivery& delivery) {
  prefetch_to_write<5 * 64>(&messages_[std::min(size_ + kWrittenAhead, messages_.size() - 1)]);
  const std::string_view payload = delivery.payload;
  char* copy = &payloads_[used_];
  prefetch_to_write<512>(copy + kWrittenAhead * 512);
  used_ += payload.size();
  if (used_ > payloads_.size()) {
    outsize_.resize(payload.size());
    copy = outsize_.data();
  }
  payload.copy(copy, payload.size());
  net::Delivery& kept = messages_[size_++].delivery;
  kept = delivery;
  kept.payload = {copy, payload.size()};
}

void MessageBatch::read(const config::Snapshot& snapshot) {
  while (unread() > 0) {
    const auto run = std::span{messages_}.subspan(read_, std::min(unread(), kRun));
    read_ += run.size();
    read_run(run, snapshot);
  }
}

// Each step for all of them, since the processor stalls on reading back what it has just copied.
void MessageBatch::read_run(std::span<ParsedMessage> run, const config::Snapshot& snapshot) const {
  for (ParsedMessage& parsed : run) read_text(parsed);
  for (ParsedMessage& parsed : run) {
    sip::Identity& identity = parsed.identity;
    if (parsed.named && identity.realm_is_address() && parsed.verb != sip::Verb::register_) {
      prefer_known_realm(parsed.message, snapshot, identity);
    }
    if (parsed.named) snapshot.respell(identity);
    const net::Endpoint& peer = parsed.delivery.peer;
    parsed.endpoint_id = ids_.of(peer);
    parsed.address_id = ids_.of(address_of(peer.address, snapshot.settings().block.ipv6_prefix));
    set_name_ids(parsed, ids_);
    set_conversation_ids(parsed, ids_);
    read_sole_digest(parsed, ids_);
    read_lifetime(parsed);
  }
}

}  // namespace sipsieve::policy
