#include "policy/conversations/transactions.hpp"

#include <utility>

namespace sipsieve::policy {

Transaction* Transactions::find(std::uint64_t id, const ParsedMessage& parsed, Instant now) const {
  Transaction* first = records_.find(id, now);
  if (first == nullptr || first->endpoint.address == parsed.delivery.peer.address) return first;
  if (Transaction* own = records_.find(combine(id, parsed.address_id), now)) return own;
  return parsed.is_response() ? first : nullptr;
}

bool Transactions::is_retransmitted(const Transaction& earlier, const ParsedMessage& request,
                                    Instant now) {
  // RFC 3261 sends ten copies from 500 ms apart, but Asterisk's chan_sip starts at 100 ms.
  constexpr int kMostCopies = 10;
  constexpr Duration kShortestGap = 80ms;
  return !request.is_over_tcp() && earlier.bytes_id == request.bytes_id &&
         earlier.copies < kMostCopies && now - earlier.last_copy >= kShortestGap &&
         now - earlier.first_copy <= kTransactionLife;
}

std::uint64_t Transactions::id_for(const ParsedMessage& request, Instant now) const {
  const std::uint64_t id = request.transaction_id();
  const Transaction* first = records_.find(id, now);
  const bool is_taken =
      first != nullptr && first->endpoint.address != request.delivery.peer.address;
  return is_taken ? combine(id, request.address_id) : id;
}

Transaction& Transactions::open(const ParsedMessage& request, Standing standing, Instant now) {
  const std::uint64_t id = request.transaction_id();
  Transaction* record = &records_.find_or_add(id, standing, now);
  const auto is_new = [&] { return record->endpoint == net::Endpoint{}; };
  if (!is_new() && record->endpoint.address != request.delivery.peer.address) {
    record = &records_.find_or_add(combine(id, request.address_id), standing, now);
  }
  if (is_new()) record->first_copy = now;
  record->endpoint = request.delivery.peer;
  record->last_copy = now;
  record->expires = now + (request.verb == sip::Verb::invite ? kLongestRing : kTransactionLife);
  record->stranger = standing == Standing::stranger;
  record->in_dialog = !request.headers.to_tag.empty();
  record->forwarded = request.headers.forwarded;
  return *record;
}

Transaction* Transactions::take_last_with_credentials(const ParsedMessage& answer, Instant now) {
  Transaction* last = records_.find(last_with_credentials_[slot_of(answer.address_id)], now);
  if (last == nullptr || last->awaited == 0) return nullptr;
  if (last->endpoint.address != answer.delivery.peer.address) return nullptr;
  last_with_credentials_[slot_of(answer.address_id)] = 0;
  return last;
}

}  // namespace sipsieve::policy
