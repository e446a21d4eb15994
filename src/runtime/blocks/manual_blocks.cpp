#include "sipsieve/runtime/blocks/manual_blocks.hpp"

#include <algorithm>
#include <future>
#include <map>
#include <utility>

#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::runtime {
namespace {

using RefusalKind = BlockRefusal::Kind;

template <typename Function>
auto map_blocks(std::span<const IndexedBlock> blocks, Function function) {
  std::vector<std::invoke_result_t<Function, const IndexedBlock&>> results;
  results.reserve(blocks.size());
  for (const IndexedBlock& block : blocks) results.push_back(std::invoke(function, block));
  return results;
}

net::Prefix address_of(const IndexedBlock& block) { return block.target.address; }

store::BlockRef ref_of(const IndexedBlock& block) { return {block.target, block.shared.get()}; }

// Calls `tell` with the first block and the size of each list that `blocks` came in.
void for_each_list(std::span<const IndexedBlock> blocks,
                   const std::function<void(const policy::Block&, std::size_t)>& tell) {
  std::map<const policy::Block*, std::size_t> sizes;
  for (const IndexedBlock& block : blocks) ++sizes[block.shared.get()];
  for (const IndexedBlock& block : blocks) {
    const std::size_t size = std::exchange(sizes[block.shared.get()], 0);
    if (size > 0) tell(block.block(), size);
  }
}

// Leaves in `order` the addresses that may be blocked.
std::expected<void, BlockRefusal> remove_trusted(BlockOrder& order, const ActiveConfig& active,
                                                 BlockReceipt& receipt) {
  std::size_t kept = 0;
  for (const net::Prefix& address : order.addresses) {
    auto why = active.why_trusted(address);
    const auto inside = active.snapshot->settings().trusted.find_overlap(address);
    // In a list, a prefix around a trusted one stays: the kernel spares the trusted part.
    if (!why && inside && !order.skip_trusted) {
      why = fmt::format("{} holds {}, which is trusted: block a narrower prefix",
                        net::to_string(address), net::to_string(*inside));
    }
    if (!why) {
      order.addresses[kept++] = address;
    } else if (!order.skip_trusted) {
      return std::unexpected(BlockRefusal{RefusalKind::trusted, *why});
    } else if (++receipt.skipped_count <= BlockReceipt::kMaxSkipped) {
      receipt.skipped.push_back({address, *why});
    }
  }
  order.addresses.resize(kept);
  return {};
}

}  // namespace

ManualBlocks::ManualBlocks(const ActiveConfigHolder& config, SharedEngine& engine,
                           firewall::Firewall& firewall, BlockIndex& index, store::Store& store,
                           EventLog& events, Peers& peers)
    : config_(config),
      engine_(engine),
      firewall_(firewall),
      index_(index),
      store_(store),
      events_(events),
      peers_(peers),
      cap_(config.snapshot()->settings().caps.manual_blocks) {}

std::expected<BlockReceipt, BlockRefusal> ManualBlocks::add(BlockOrder order, Instant now) {
  const std::scoped_lock lock{mutex_};
  BlockReceipt receipt;
  if (auto done = remove_trusted(order, *config_.get(), receipt); !done) {
    return std::unexpected(done.error());
  }
  const std::size_t ordered = order.addresses.size();
  net::PrefixSet disjoint{std::move(order.addresses)};
  if (auto room = has_room_for(disjoint.prefixes()); !room) return std::unexpected(room.error());

  const auto shared = std::make_shared<const policy::Block>(
      policy::Block{.cause = policy::Cause::manual,
                    .since = now,
                    .expires = order.duration ? now + *order.duration : kNever,
                    .reason = printable(order.reason)});
  receipt.added.reserve(disjoint.prefixes().size());
  for (const net::Prefix& address : disjoint.prefixes()) {
    IndexedBlock block{policy::Target::of(address), shared};
    if (auto longer = outlasting(block)) {
      receipt.kept.push_back(std::move(*longer));
    } else {
      receipt.added.push_back(std::move(block));
    }
  }
  disjoint = {};  // a long list is at its largest below
  receipt.merged = ordered - receipt.added.size();

  if (auto done = enforce(receipt.added); !done) return std::unexpected(done.error());
  peers_.announce(receipt.added);
  receipt.warning = record(receipt.added, order.by, now);
  return receipt;
}

Result<> ManualBlocks::adopt(std::vector<IndexedBlock> blocks, ChangeOrigin origin, Instant now) {
  const std::scoped_lock lock{mutex_};
  const auto active = config_.get();
  std::erase_if(blocks, [&](const IndexedBlock& block) {
    return block.shared->expires <= now || active->why_trusted(address_of(block)) ||
           outlasting(block);
  });
  // Of two for one prefix, the longer must come last.
  std::ranges::sort(blocks, {}, [](const IndexedBlock& block) { return block.shared->expires; });
  if (auto room = has_room_for(map_blocks(blocks, address_of)); !room) {
    return std::unexpected(room.error().message);
  }
  if (auto done = enforce(blocks); !done) return std::unexpected(done.error().message);
  if (origin == ChangeOrigin::disk) {
    list(blocks, now);
  } else {
    record(blocks, {}, now);
  }
  return {};
}

std::optional<IndexedBlock> ManualBlocks::outlasting(const IndexedBlock& block) const {
  auto held = index_.find(block.key());
  return held && held->shared->expires > block.shared->expires ? held : std::nullopt;
}

std::expected<void, BlockRefusal> ManualBlocks::has_room_for(
    std::span<const net::Prefix> addresses) const {
  const auto is_new = [this](const net::Prefix& address) {
    return !index_.find({policy::Target::of(address), policy::Drops::all, true});
  };
  const std::size_t total = index_.counts().at(std::to_underlying(policy::Cause::manual)) +
                            static_cast<std::size_t>(std::ranges::count_if(addresses, is_new));
  if (total > cap_) {
    return std::unexpected(BlockRefusal{
        RefusalKind::full,
        fmt::format("that would make {} manual blocks, and caps.manual_blocks allows {}", total,
                    cap_)});
  }
  return {};
}

std::expected<void, BlockRefusal> ManualBlocks::enforce(std::span<const IndexedBlock> blocks) {
  if (blocks.empty()) return {};
  const auto elements = map_blocks(blocks, [](const IndexedBlock& block) {
    return firewall::ManualBlock{address_of(block), block.shared->expires};
  });
  if (auto done = firewall_.block(elements); !done) {
    return std::unexpected(BlockRefusal{RefusalKind::kernel, done.error()});
  }
  return {};
}

void ManualBlocks::list(std::span<const IndexedBlock> blocks, Instant now) {
  index_.put(blocks);
  tell_engine(now);
}

// Lists, saves and logs what is in the kernel. Returns a warning if the disk refused.
std::string ManualBlocks::record(std::span<const IndexedBlock> blocks, std::string_view by,
                                 Instant now) {
  if (blocks.empty()) return {};
  auto saving = std::async([&] { return store_.commit(map_blocks(blocks, ref_of), {}); });
  list(blocks, now);
  for_each_list(blocks, [&](const policy::Block& first, std::size_t size) {
    events_.blocked(first, now, size, by);
  });
  const auto saved = saving.get();
  if (saved) return {};
  // For when there is room again.
  for (const IndexedBlock& block : blocks) store_.put(block.block());
  std::string warning = "blocked, but not saved, so a reboot would lose it: " + saved.error();
  log::warning("{}", warning);
  return warning;
}

Result<std::size_t> ManualBlocks::lift(const net::Prefix& addresses, std::string_view by,
                                       Instant now) {
  return lift_if([&](const IndexedBlock& held) { return addresses.contains(address_of(held)); }, by,
                 now);
}

Result<std::size_t> ManualBlocks::lift_trusted(Instant now) {
  const auto active = config_.get();
  return lift_if(
      [&](const IndexedBlock& held) { return active->why_trusted(address_of(held)).has_value(); },
      "trust", now);
}

Result<std::size_t> ManualBlocks::lift_if(const std::function<bool(const IndexedBlock&)>& chosen,
                                          std::string_view by, Instant now) {
  const std::scoped_lock lock{mutex_};
  auto blocks = index_.all({.cause = policy::Cause::manual}, now);
  std::erase_if(blocks, [&](const IndexedBlock& block) { return !chosen(block); });
  if (blocks.empty()) return 0;

  if (auto done = firewall_.unblock(map_blocks(blocks, address_of)); !done) {
    return std::unexpected(done.error());
  }
  index_.erase(map_blocks(blocks, &IndexedBlock::key));
  tell_engine(now);
  for_each_list(blocks, [&](const policy::Block& first, std::size_t size) {
    events_.ended(first, Ending::lifted, 0, now, size, by);
  });
  if (!store_.commit({}, map_blocks(blocks, ref_of))) {
    for (const IndexedBlock& block : blocks) store_.erase(block.block());
  }
  return blocks.size();
}

void ManualBlocks::expire(Instant now) {
  const std::scoped_lock lock{mutex_};
  auto over = index_.expire(now);
  // The engine tells of the end of its own blocks.
  std::erase_if(over, [](const IndexedBlock& block) { return !block.key().manual; });
  if (over.empty()) return;
  tell_engine(now);
  for_each_list(over, [&](const policy::Block& first, std::size_t size) {
    events_.ended(first, Ending::expired, 0, now, size);
  });
}

void ManualBlocks::tell_engine(Instant now) {
  engine_.set_manual_blocks(std::make_shared<const net::PrefixSet>(index_.manual_addresses(now)));
}

}  // namespace sipsieve::runtime
