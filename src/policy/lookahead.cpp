#include "sipsieve/policy/lookahead.hpp"

namespace sipsieve::policy {

void Lookahead::push(const net::Delivery& delivery) {
  ++pushed_;
  ++waiting_;
  Held& newest = held(0);
  Arrival& arrival = newest.arrival;
  arrival.delivery = delivery;
  if (delivery.payload.size() > newest.payload.size()) {
    sieve_.read(arrival);
    flush();
    return;
  }
  const std::size_t size = delivery.payload.copy(newest.payload.data(), newest.payload.size());
  arrival.delivery.payload = {newest.payload.data(), size};
  sieve_.read(arrival);

  sieve_.counters().prefetch_index(arrival);
  sieve_.registry().prefetch_index(arrival.endpoint_id, arrival.device_id);
  if (waiting_ > kStride) {
    Held& next = held(kStride);
    next.flow = sieve_.counters().prefetch_flow(next.arrival);
    sieve_.registry().prefetch_binding(next.arrival.endpoint_id, next.arrival.device_id);
  }
  if (waiting_ > 2 * kStride) sieve_.counters().prefetch_sums(held(2 * kStride).flow);
  if (waiting_ > 3 * kStride) sieve_.process(held(--waiting_).arrival);
}

void Lookahead::flush() {
  while (waiting_ > 0) sieve_.process(held(--waiting_).arrival);
}

}  // namespace sipsieve::policy
