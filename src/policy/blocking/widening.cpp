#include "policy/blocking/widening.hpp"

#include <algorithm>
#include <utility>

#include "policy/blocking/blame.hpp"
#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::policy {
namespace {

constexpr std::size_t kMostWidePrefixes = 65'536;
// A /48 may be a mobile network's, where a few broken phones are nothing unusual.
constexpr int kMoreStrikesForWidest = 3;

}  // namespace

Widening::Widening(const config::Snapshot& snapshot, const Ids& ids, ActiveBlocks& blocks,
                   OffenceHistory& offences)
    : snapshot_(&snapshot),
      ids_(ids),
      blocks_(blocks),
      offences_(offences),
      prefixes_(kMostWidePrefixes) {}

bool Widening::widens_to(int bits, net::Address address) const {
  return !address.is_v4() && bits < snapshot_->settings().block.ipv6_prefix;
}

Widening::WidePrefix& Widening::record_of(const net::Prefix& prefix, Instant now) {
  WidePrefix& record = prefixes_.find_or_add(ids_.of(prefix), now);
  record.expires = now + 1min;
  return record;
}

void Widening::count(const Inbound& inbound) {
  const net::Address address = inbound.sender.endpoint.address;
  if (address.is_v4() || inbound.attempt.kind > Attempt::Kind::fresh || inbound.attempt.expected)
    return;
  const config::Limits& limits = snapshot_->system_limits(config::Scope::source);
  const std::int64_t addresses = std::max(2, snapshot_->settings().block.address_after);
  for (const int bits : kWideBits) {
    if (!widens_to(bits, address)) continue;
    const net::Prefix prefix = net::Prefix::of(address, bits);
    WidePrefix& record = record_of(prefix, inbound.now);
    const auto ends = record.window_ends;
    for (std::size_t index = 0; index < config::kLimitCount; ++index) {
      const config::Window window = config::window_of(index);
      const config::Counter counter = config::counter_of(index);
      if (inbound.now >= ends.at(std::to_underlying(window))) {
        record.window_ends.at(std::to_underlying(window)) = inbound.now + config::length(window);
        record.counts.at(index) = 0;
      }
      const bool is_total = counter == config::Counter::total_packets;
      const std::uint32_t limit = limits.allowed.at(index);
      if (limit == config::kUnlimited || limit == 0) continue;
      if (!is_total && counter != inbound.attempt.counter) continue;
      if (++record.counts.at(index) <= addresses * limit) continue;

      Block wide = blame(inbound, *snapshot_);
      const net::Delivery& delivery = inbound.parsed.delivery;
      if (!is_total) wide.drops = narrowest_drop(delivery.peer.transport, delivery.payload);
      wide.key = net::to_string(prefix);
      wide.limit = RateLimit{.scope = config::Scope::source, .window = window, .counter = counter};
      wide.allowed = addresses * limit;
      wide.expires = wide.since + config::length(window);
      return block(std::move(wide), prefix, record);
    }
  }
}

void Widening::credit(net::Address address, Instant now) {
  for (const int bits : kWideBits) {
    if (!widens_to(bits, address)) continue;
    WidePrefix* record = prefixes_.find(ids_.of(net::Prefix::of(address, bits)), now);
    if (record == nullptr) continue;
    for (std::uint32_t& count : record->counts) count -= std::min(count, 1U);
  }
}

void Widening::strike(const Block& offender) {
  const config::BlockSettings& settings = snapshot_->settings().block;
  const net::Address address =
      address_of(offender.target.address.first, settings.ipv6_prefix).first;
  const Instant now = offender.since;
  if (offender.target.address.bits < settings.ipv6_prefix) return;
  for (const int bits : kWideBits) {
    if (!widens_to(bits, address)) continue;
    const net::Prefix prefix = net::Prefix::of(address, bits);
    WidePrefix& record = record_of(prefix, now);
    std::erase_if(record.strikes, [&](const BlockedAddress& each) {
      return each.address == address || each.at + 1min < now;
    });
    record.strikes.push_back({address, now});
    const int needed = std::max(2, settings.address_after) *
                       (bits == kWideBits.back() ? kMoreStrikesForWidest : 1);
    if (std::ssize(record.strikes) < needed) continue;
    block(offender, prefix, record);
  }
}

void Widening::block(Block block, const net::Prefix& prefix, WidePrefix& record) {
  record.counts = {};
  record.strikes.clear();
  block.target = Target::of(prefix);
  if (!blocks_.has_room_for(block.target)) return;
  block.expires = std::max(block.expires, block.since + offences_.climb(block.target, block.since));
  blocks_.add(std::move(block));
}

void Widening::forget(const net::Prefix& addresses, Instant now) {
  for (const int bits : kWideBits) {
    WidePrefix* record = prefixes_.find(ids_.of(net::Prefix::of(addresses.first, bits)), now);
    if (record != nullptr) prefixes_.remove(*record);
  }
}

}  // namespace sipsieve::policy
