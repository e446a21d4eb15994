#include "sipsieve/runtime/restore.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "sipsieve/base/log.hpp"

namespace sipsieve::runtime {
namespace {

// In slices that the relay has room for.
template <typename Record>
void adopt_saved(Core& core, VerdictRecorder& ledger, const std::vector<Record>& records) {
  const std::size_t slice =
      std::clamp<std::size_t>(core.in_force.snapshot()->settings().caps.queue / 2, 1, 1024);
  for (std::size_t from = 0; from < records.size(); from += slice) {
    core.mailbox.call([&] {
      core.relay.attribute(ChangeOrigin::disk, [&] {
        const std::size_t to = std::min(from + slice, records.size());
        for (std::size_t i = from; i < to; ++i) core.engine.adopt(records[i]);
      });
    });
    ledger.settle();
  }
}

void adopt_blocks(Core& core, VerdictRecorder& ledger, ManualBlocks& manual,
                  const std::vector<policy::Block>& blocks, Instant now) {
  std::vector<policy::Block> automatic;
  std::vector<IndexedBlock> by_hand;
  for (const policy::Block& block : blocks) {
    if (block.cause != policy::Cause::manual) {
      automatic.push_back(block);
      continue;
    }
    const policy::Block* last = by_hand.empty() ? nullptr : by_hand.back().shared.get();
    const bool same_list =
        last != nullptr && std::tie(last->since, last->expires, last->reason, last->node) ==
                               std::tie(block.since, block.expires, block.reason, block.node);
    by_hand.push_back(same_list ? IndexedBlock{block.target, by_hand.back().shared}
                                : IndexedBlock::of(block));
  }
  adopt_saved(core, ledger, automatic);
  if (const auto done = manual.adopt(std::move(by_hand), ChangeOrigin::disk, now); !done) {
    log::error("cannot restore the manual blocks: {}", done.error());
  }
}

bool is_listed(const Core& core, const policy::Block& block) {
  return core.blocks.find(BlockKey::of(block)).has_value();
}

// The kernel may be up to a second ahead of the disk, and is the only witness if that was damaged.
void adopt_leftovers(Core& core, VerdictRecorder& ledger, ManualBlocks& manual, Instant now) {
  std::vector<net::Prefix> by_hand;
  for (const IndexedBlock& block : core.blocks.all({.cause = policy::Cause::manual}, now)) {
    by_hand.push_back(block.target.address);
  }
  const net::PrefixSet covered{std::move(by_hand)};
  auto leftovers = core.firewall.take_leftovers();
  std::erase_if(leftovers, [&](const policy::Block& block) { return is_listed(core, block); });
  std::vector<net::Prefix> unwanted;
  // The kernel holds a prefix in pieces where another overlaps it.
  std::erase_if(leftovers, [&](const policy::Block& block) {
    const net::Prefix* around = covered.find(block.target.address.first);
    const bool is_piece = block.cause == policy::Cause::manual && around != nullptr &&
                          around->contains(block.target.address);
    if (is_piece) unwanted.push_back(block.target.address);
    return is_piece;
  });
  adopt_blocks(core, ledger, manual, leftovers, now);

  for (const policy::Block& block : leftovers) {
    if (is_listed(core, block)) {
      core.store.put(block);
    } else if (block.cause == policy::Cause::manual) {
      unwanted.push_back(block.target.address);
    } else {
      core.mailbox.call([&] { core.firewall.ended(block, policy::Sink::End::lifted, 0); });
    }
  }
  std::ignore = core.firewall.unblock(unwanted);  // it only takes note until start()
}

}  // namespace

void restore(Core& core, VerdictRecorder& ledger, ManualBlocks& manual, store::State saved,
             Instant now) {
  core.mailbox.call([&] { core.engine.advance(now); });
  std::ranges::sort(saved.registrations, {}, &policy::Registration::since);
  adopt_saved(core, ledger, saved.registrations);
  adopt_saved(core, ledger, saved.offences);
  adopt_blocks(core, ledger, manual, saved.blocks, now);

  const auto regime = core.in_force.get();
  for (const policy::Block& block : saved.blocks) {
    if (regime->why_trusted(block.target.address)) core.store.erase(block);
  }
  adopt_leftovers(core, ledger, manual, now);

  const std::size_t blocks = core.blocks.page({}, now, std::nullopt, 0).total;
  if (blocks + saved.registrations.size() > 0) {
    log::info("restored {} blocks and {} registrations", blocks, saved.registrations.size());
  }
}

}  // namespace sipsieve::runtime
