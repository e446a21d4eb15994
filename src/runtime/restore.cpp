#include "sipsieve/runtime/restore.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::runtime {
namespace {

// The kernel cannot tell a hold from a block, but a hold is brief and its sender has standing.
void erase_likely_holds(std::vector<policy::Block>& leftovers, const store::State& saved,
                        Instant now) {
  const auto is_brief = [now](const policy::Block& block) {
    return block.cause != policy::Cause::manual && block.expires <= now + 1min;
  };
  if (std::ranges::none_of(leftovers, is_brief)) return;
  std::vector<net::Prefix> addresses;
  addresses.reserve(saved.standing.size());
  for (const policy::StandingRecord& record : saved.standing) addresses.push_back(record.address);
  const net::PrefixSet known{std::move(addresses)};
  std::erase_if(leftovers, [&](const policy::Block& block) {
    return is_brief(block) && known.find(block.target.address.first) != nullptr;
  });
}

}  // namespace

template <typename Record>
void Restorer::adopt_saved(const std::vector<Record>& records) {
  recorder.adopt(ChangeOrigin::disk, records.size(),
                 [&](policy::Engine& owned, std::size_t i) { owned.adopt(records[i]); });
}

void Restorer::adopt_blocks(const std::vector<policy::Block>& blocks, Instant now) {
  std::vector<policy::Block> automatic;
  std::vector<IndexedBlock> by_hand;
  for (const policy::Block& block : blocks) {
    if (block.cause == policy::Cause::manual) {
      append_sharing_details(by_hand, block);
    } else {
      automatic.push_back(block);
    }
  }
  adopt_saved(automatic);
  if (const auto done = manual.adopt(std::move(by_hand), ChangeOrigin::disk, now); !done) {
    log::error("cannot restore the manual blocks: {}", done.error());
  }
}

bool Restorer::is_listed(const policy::Block& block) const {
  return index.find(BlockKey::of(block)).has_value();
}

// The kernel may be up to a second ahead of the disk, and has the only copy if that was damaged.
void Restorer::adopt_leftovers(const store::State& saved, Instant now) {
  std::vector<net::Prefix> by_hand;
  for (const IndexedBlock& block : index.all({.cause = policy::Cause::manual}, now)) {
    by_hand.push_back(block.target.address);
  }
  const net::PrefixSet covered{std::move(by_hand)};
  auto leftovers = firewall.take_leftovers();
  std::erase_if(leftovers, [&](const policy::Block& block) { return is_listed(block); });
  std::vector<net::Prefix> unwanted;
  // The kernel holds a prefix in pieces where another overlaps it.
  std::erase_if(leftovers, [&](const policy::Block& block) {
    const net::Prefix* around = covered.find(block.target.address.first);
    const bool is_piece = block.cause == policy::Cause::manual && around != nullptr &&
                          around->contains(block.target.address);
    if (is_piece) unwanted.push_back(block.target.address);
    return is_piece;
  });
  auto wanted = leftovers;
  erase_likely_holds(wanted, saved, now);
  adopt_blocks(wanted, now);

  for (const policy::Block& block : leftovers) {
    if (is_listed(block)) {
      store.put(block);
    } else if (block.cause == policy::Cause::manual) {
      unwanted.push_back(block.target.address);
    } else {
      engine.call([&](policy::Engine&) { firewall.ended(block, policy::Sink::End::lifted, 0); });
    }
  }
  std::ignore = firewall.unblock(unwanted);  // it only takes note until start()
}

Result<> Restorer::run(store::State saved, const net::PrefixSet& local) {
  ActiveConfig active = *config.get();
  active.local = local;
  if (auto done = firewall.configure(*active.snapshot, local, active.mode); !done) return done;
  config.set(active);
  engine.allow_shedding(active.mode == config::Mode::enforce);
  const Instant now = Clock::now();
  engine.call([&](policy::Engine& owned) {
    owned.set_local_addresses(local);
    owned.set_epoch_offset(WallClock{}.offset());
    owned.advance(now);
  });

  std::ranges::sort(saved.registrations, {}, &policy::Registration::since);
  adopt_saved(saved.standing);
  adopt_saved(saved.failure_offences);
  adopt_saved(saved.registrations);
  adopt_saved(saved.offences);
  adopt_blocks(saved.blocks, now);

  for (const policy::Block& block : saved.blocks) {
    if (active.why_trusted(block.target.address)) store.erase(block);
  }
  adopt_leftovers(saved, now);

  const std::size_t blocks = index.page({}, now, std::nullopt, 0).total;
  if (blocks + saved.registrations.size() > 0) {
    log::info("restored {} and {}", counted(blocks, "block"),
              counted(saved.registrations.size(), "registration"));
  }
  return firewall.start();
}

void release_holds(const BlockIndex& index, firewall::Firewall& firewall) {
  if (index.holds().in_force == 0) return;
  for (const IndexedBlock& listed : index.all({}, Clock::now())) {
    if (listed.shared->held) firewall.ended(*listed.shared, policy::Sink::End::lifted, 0);
  }
  if (const auto done = firewall.flush(); !done)
    log::warning("cannot end the holds: {}", done.error());
}

}  // namespace sipsieve::runtime
