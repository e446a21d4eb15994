#include "sipsieve/policy/engine.hpp"

#include <utility>

#include "policy/inspect.hpp"
#include "policy/lookahead.hpp"
#include "sipsieve/policy/message_batch.hpp"

namespace sipsieve::policy {

class Engine::Impl {
 public:
  Impl(SnapshotPtr first, Sink& sink, const Hasher& hasher)
      : snapshot(std::move(first)), sieve_(*snapshot, sink, hasher) {}

  void receive(const net::Delivery& delivery) {
    held_.add(delivery);
    if (held_.full()) sieve();
  }

  Instant now() const { return sieve_.now(); }

  // The sieve, once it has seen every delivery so far.
  Sieve& sieve() {
    held_.read(*snapshot);
    if (!held_.arrivals().empty()) process_looking_ahead(sieve_, held_.arrivals());
    held_.clear();
    return sieve_;
  }

  SnapshotPtr snapshot;
  PrefixSetPtr manual_blocks;

 private:
  static constexpr std::size_t kMostHeld = 64;

  Sieve sieve_;
  MessageBatch held_{kMostHeld, sieve_.ids()};
};

Engine::Engine(SnapshotPtr snapshot, Sink& sink, const Hasher& hasher)
    : impl_(std::make_unique<Impl>(std::move(snapshot), sink, hasher)) {}

Engine::~Engine() = default;

void Engine::receive(const net::Delivery& delivery) { impl_->receive(delivery); }

MessageBatch Engine::make_batch(std::size_t size, std::pmr::memory_resource& memory) const {
  return {size, impl_->sieve().ids(), &memory};
}

void Engine::receive(MessageBatch& batch) {
  batch.read(*impl_->snapshot);
  process_looking_ahead(impl_->sieve(), batch.arrivals());
}

void Engine::advance(Instant now) { impl_->sieve().advance(now); }

Engine::SnapshotPtr Engine::configure(SnapshotPtr snapshot) {
  impl_->sieve().configure(*snapshot);
  return std::exchange(impl_->snapshot, std::move(snapshot));
}

void Engine::set_local_addresses(net::PrefixSet addresses) {
  impl_->sieve().set_local_addresses(std::move(addresses));
}

Engine::PrefixSetPtr Engine::set_manual_blocks(PrefixSetPtr addresses) {
  impl_->sieve().set_manual_blocks(addresses.get());
  return std::exchange(impl_->manual_blocks, std::move(addresses));
}

void Engine::set_epoch_offset(Duration offset) { impl_->sieve().set_epoch_offset(offset); }

std::size_t Engine::unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  return impl_->sieve().unblock(addresses, port);
}

void Engine::adopt(const Block& block) { impl_->sieve().adopt(block); }
void Engine::adopt(const Offences& offences) { impl_->sieve().adopt(offences); }
void Engine::adopt(const Registration& registration) { impl_->sieve().adopt(registration); }

void Engine::share(std::size_t nodes, bool again) {
  impl_->sieve().shared_counts().share(nodes, again);
  impl_->sieve().rules().budgets().share(again);
}

std::vector<SharedKey> Engine::take_changes(std::size_t most, bool urgent_only) {
  Sieve& sieve = impl_->sieve();
  std::vector<SharedKey> keys;
  sieve.rules().budgets().take_changes(keys, (most + 1) / 2, sieve.now());
  sieve.shared_counts().take_changes(keys, most, urgent_only, sieve.now());
  return keys;
}

void Engine::set_remote(const SharedHandle& handle, std::span<const SharedBin> bins) {
  Sieve& sieve = impl_->sieve();
  if (handle.kind == SharedHandle::Kind::budget) {
    sieve.rules().budgets().set_remote(handle.id, bins, sieve.now());
  } else {
    sieve.shared_counts().set_remote(handle, bins, sieve.now());
  }
}

void Engine::lift(const Target& target, Drops drops) {
  impl_->sieve().blocks().lift(target, drops);
}

std::uint64_t Engine::dropped(const Target& target, Drops drops) const {
  return impl_->sieve().blocks().dropped(target, drops);
}

bool Engine::tier_buckets(std::vector<TierBucket>& buckets, std::size_t& cursor) const {
  Sieve& sieve = impl_->sieve();
  cursor = sieve.rules().list_tier_buckets(buckets, static_cast<Slot>(cursor), sieve.now());
  return cursor == kNoSlot;
}

bool Engine::registrations(std::vector<Registration>& registrations, std::size_t& cursor) const {
  const Sieve& sieve = impl_->sieve();
  cursor = sieve.registry().list(registrations, static_cast<Slot>(cursor), sieve.now());
  return cursor == kNoSlot;
}

Instant Engine::now() const { return impl_->now(); }

EngineStats Engine::stats() const { return impl_->sieve().stats(); }

Findings Engine::find_address(net::Address address, std::optional<std::uint16_t> port) const {
  return inspect_address(impl_->sieve(), address, port);
}

Findings Engine::find_device(std::string_view user, std::string_view realm) const {
  return inspect_device(impl_->sieve(), user, realm);
}

Findings Engine::find_realm(std::string_view realm) const {
  return inspect_realm(impl_->sieve(), realm);
}

bool Engine::survey(Survey& survey) const { return continue_survey(impl_->sieve(), survey); }

}  // namespace sipsieve::policy
