#include "sipsieve/runtime/blocks/unblocker.hpp"

#include <algorithm>
#include <ranges>
#include <tuple>

#include "sipsieve/base/text.hpp"

namespace sipsieve::runtime {
namespace {

bool would_lift(const UnblockOrder& order, const IndexedBlock& block) {
  const policy::Target& target = block.target;
  return !block.key().manual && order.addresses.overlaps(target.address) &&
         (!order.port || (target.is_endpoint() && target.port == *order.port));
}

}  // namespace

Result<UnblockOrder> parse_unblock_order(std::string_view text) {
  // As blocks are shown. Both transports are meant all the same.
  if (text.ends_with("/udp") || text.ends_with("/tcp")) text.remove_suffix(4);
  if (const auto prefix = net::parse_prefix(text)) return UnblockOrder{.addresses = *prefix};
  if (const auto endpoint = net::parse_endpoint(text)) {
    return UnblockOrder{.addresses = net::Prefix::of(endpoint->address), .port = endpoint->port};
  }
  return failure("\"{}\" is not ADDRESS, ADDRESS/LENGTH or ADDRESS:PORT", printable(text, 60));
}

Result<std::size_t> Unblocker::unblock(const UnblockOrder& order, Instant now) {
  const std::vector<UnblockOrder> parts = confine(order, now);
  for (const UnblockOrder& part : parts) {
    peers_.announce_unblock(part.addresses, part.port, order.account.empty());
  }
  std::size_t lifted = 0;
  if (order.account.empty() && !order.port) {
    auto count = manual_.lift(order.addresses, order.by, now);
    if (!count) return count;
    lifted += *count;
  }
  for (const UnblockOrder& part : parts) {
    lifted += engine_.call(
        [&](policy::Engine& engine) { return engine.unblock(part.addresses, part.port); });
  }
  recorder_.settle();
  // A store that fails says so itself, and tries again.
  std::ignore = store_.commit({}, {});
  if (const auto done = firewall_.flush(); !done) return std::unexpected(done.error());
  return lifted;
}

// Splits an account's order into orders for the engine that lift nobody else's block.
std::vector<UnblockOrder> Unblocker::confine(const UnblockOrder& order, Instant now) {
  if (order.account.empty()) return {order};
  recorder_.settle();
  const auto blocks = index_.all({}, now);
  std::vector<UnblockOrder> parts;
  for (const IndexedBlock& own : blocks) {
    if (own.shared->account != order.account || !would_lift(order, own)) continue;
    UnblockOrder part = order;
    part.addresses = own.target.address;
    if (own.target.is_endpoint()) part.port = own.target.port;
    // The list is sorted by address, so the blocks inside this one stand together.
    const auto first = [](const IndexedBlock& block) { return block.target.address.first; };
    const auto inside =
        std::ranges::subrange(std::ranges::lower_bound(blocks, part.addresses.first, {}, first),
                              std::ranges::upper_bound(blocks, part.addresses.last(), {}, first));
    const auto is_foreign = [&](const IndexedBlock& other) {
      return other.shared->account != order.account && would_lift(part, other);
    };
    if (std::ranges::none_of(inside, is_foreign)) parts.push_back(std::move(part));
  }
  return parts;
}

}  // namespace sipsieve::runtime
