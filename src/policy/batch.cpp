#include "sipsieve/policy/batch.hpp"

#include <algorithm>

#include "sipsieve/base/prefetch.hpp"
#include "sipsieve/config/snapshot.hpp"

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

}  // namespace

Batch::Batch(std::size_t size, const Ids& ids)
    : ids_(ids),
      arrivals_(size),
      most_used_(size * kUsualPayload),
      payloads_(most_used_ + kLargestDatagram) {}

void Batch::add(const net::Delivery& delivery, const config::Snapshot& snapshot) {
  prefetch_to_write<5 * 64>(&arrivals_[std::min(size_ + kWrittenAhead, arrivals_.size() - 1)]);
  Arrival& arrival = arrivals_[size_++];
  const std::string_view payload = delivery.payload;
  arrival.delivery = delivery;
  // Before the copy, which would have to reach the cache first.
  read(arrival, snapshot);

  char* copy = &payloads_[used_];
  used_ += payload.size();
  if (used_ > payloads_.size()) {
    outsize_.resize(payload.size());
    copy = outsize_.data();
  }
  payload.copy(copy, payload.size());
  arrival.delivery.payload = {copy, payload.size()};
  arrival.message.move_views(payload, copy);
}

void Batch::read(Arrival& arrival, const config::Snapshot& snapshot) const {
  const net::Delivery& delivery = arrival.delivery;
  // In place: copying what was just written, field by field, stalls the processor.
  new (&arrival.message) sip::Message(
      sip::scan(delivery.kind == net::Delivery::Kind::message ? delivery.payload : ""));
  arrival.endpoint_id = ids_.of(delivery.peer);
  arrival.device_id = 0;
  const bool registers = arrival.message.method == sip::Method::register_;
  arrival.named = arrival.is_request() && delivery.direction == net::Delivery::Direction::inbound &&
                  sip::read_identity(arrival.message, registers ? sip::Party::to : sip::Party::from,
                                     arrival.identity);
  if (!arrival.named) return;
  if (!registers && arrival.identity.realm_is_address()) {
    prefer_known_realm(arrival.message, snapshot, arrival.identity);
  }
  arrival.device_id = ids_.device(arrival.identity.user(), arrival.identity.realm());
}

}  // namespace sipsieve::policy
