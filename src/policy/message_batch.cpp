#include "sipsieve/policy/message_batch.hpp"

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

MessageBatch::MessageBatch(std::size_t size, const Ids& ids, std::pmr::memory_resource* memory)
    : ids_(ids),
      arrivals_(size, memory),
      most_used_(size * kUsualPayload),
      payloads_(most_used_ + kLargestDatagram, memory) {}

void MessageBatch::add(const net::Delivery& delivery) {
  prefetch_to_write<5 * 64>(&arrivals_[std::min(size_ + kWrittenAhead, arrivals_.size() - 1)]);
  const std::string_view payload = delivery.payload;
  char* copy = &payloads_[used_];
  prefetch_to_write<512>(copy + kWrittenAhead * 512);
  used_ += payload.size();
  if (used_ > payloads_.size()) {
    outsize_.resize(payload.size());
    copy = outsize_.data();
  }
  payload.copy(copy, payload.size());
  net::Delivery& kept = arrivals_[size_++].delivery;
  kept = delivery;
  kept.payload = {copy, payload.size()};
}

void MessageBatch::read(const config::Snapshot& snapshot) {
  while (unread() > 0) {
    const auto run = std::span{arrivals_}.subspan(read_, std::min(unread(), kRun));
    read_ += run.size();
    read_run(run, snapshot);
  }
}

// Each step for all of them, since the processor stalls on reading back what it has just copied.
void MessageBatch::read_run(std::span<ParsedMessage> run, const config::Snapshot& snapshot) const {
  for (ParsedMessage& arrival : run) {
    const net::Delivery& delivery = arrival.delivery;
    // In place: copying what was just written, field by field, stalls the processor.
    new (&arrival.message) sip::Message(
        sip::scan(delivery.kind == net::Delivery::Kind::message ? delivery.payload : ""));
    const bool registers = arrival.message.method == sip::Method::register_;
    arrival.named =
        arrival.is_request() && arrival.delivery.direction == net::Delivery::Direction::inbound &&
        sip::read_identity(arrival.message, registers ? sip::Party::to : sip::Party::from,
                           arrival.identity);
  }
  for (ParsedMessage& arrival : run) {
    sip::Identity& identity = arrival.identity;
    if (arrival.named && identity.realm_is_address() &&
        arrival.message.method != sip::Method::register_) {
      prefer_known_realm(arrival.message, snapshot, identity);
    }
    arrival.endpoint_id = ids_.of(arrival.delivery.peer);
    arrival.device_id = arrival.named ? ids_.device(identity.user(), identity.realm()) : 0;
  }
}

}  // namespace sipsieve::policy
