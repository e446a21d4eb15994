#include "sipsieve/policy/engine.hpp"

#include <utility>

#include "policy/gate/sorting.hpp"
#include "policy/inspect.hpp"
#include "policy/lookahead.hpp"
#include "sipsieve/policy/message_batch.hpp"

namespace sipsieve::policy {

class Engine::Impl {
 public:
  Impl(SnapshotPtr first, Sink& sink, const Hasher& hasher)
      : snapshot(std::move(first)), policy_(*snapshot, sink, hasher) {}

  bool take(const net::Delivery& delivery) {
    const bool from_sbc = delivery.direction == net::Delivery::Direction::outbound;
    if (lottery_ && !from_sbc && screen_out(policy_, *lottery_, delivery)) return false;
    held_.add(delivery);
    // What the SBC sends may take a sender out of the lottery, so the screen must know at once.
    if (held_.full() || (lottery_ && from_sbc)) policy();
    return true;
  }

  void set_lottery(const std::optional<gate::Lottery>& next) {
    lottery_ = next;
    policy_.gate_is_dropping = next.has_value();
  }

  Instant now() const { return policy_.now; }

  // The policy, once it has seen every delivery so far.
  Policy& policy() {
    held_.read(*snapshot);
    if (!held_.messages().empty()) process_looking_ahead(policy_, held_.messages());
    held_.clear();
    policy_.widen_blocks();
    return policy_;
  }

  SnapshotPtr snapshot;
  PrefixSetPtr manual_blocks;
  PrefixSetPtr listed;
  sip::MessageCounts gated_unseen;

 private:
  static constexpr std::size_t kMostHeld = 64;

  Policy policy_;
  std::optional<gate::Lottery> lottery_;
  MessageBatch held_{kMostHeld, policy_.ids};
};

Engine::Engine(SnapshotPtr snapshot, Sink& sink, const Hasher& hasher)
    : impl_(std::make_unique<Impl>(std::move(snapshot), sink, hasher)) {}

Engine::~Engine() = default;

bool Engine::take(const net::Delivery& delivery) { return impl_->take(delivery); }

MessageBatch Engine::make_batch(std::size_t size, std::pmr::memory_resource& memory) const {
  return {size, impl_->policy().ids, &memory};
}

void Engine::receive(MessageBatch& batch) {
  batch.read(*impl_->snapshot);
  process_looking_ahead(impl_->policy(), batch.messages());
}

void Engine::advance(Instant now) { impl_->policy().advance(now); }

Engine::SnapshotPtr Engine::configure(SnapshotPtr snapshot) {
  impl_->policy().configure(*snapshot);
  return std::exchange(impl_->snapshot, std::move(snapshot));
}

void Engine::set_local_addresses(net::PrefixSet addresses) {
  impl_->policy().set_local_addresses(std::move(addresses));
}

Engine::PrefixSetPtr Engine::set_manual_blocks(PrefixSetPtr addresses) {
  impl_->policy().manual.set(addresses.get());
  return std::exchange(impl_->manual_blocks, std::move(addresses));
}

Engine::PrefixSetPtr Engine::set_listed(PrefixSetPtr addresses) {
  impl_->policy().listed.set(addresses.get());
  return std::exchange(impl_->listed, std::move(addresses));
}

std::map<std::string, Engine::PrefixSetPtr> Engine::name_lists(
    std::map<std::string, PrefixSetPtr> lists) {
  return impl_->policy().list_counts.set(std::move(lists));
}

std::map<std::string, std::uint64_t> Engine::messages_by_list() const {
  return impl_->policy().list_counts.counts();
}

void Engine::set_lottery(const std::optional<gate::Lottery>& lottery) {
  impl_->set_lottery(lottery);
}

void Engine::set_gated_unseen(const gate::ByCounter<std::uint64_t>& requests) {
  impl_->gated_unseen = {requests[0], requests[1], requests[2]};
}

void Engine::set_epoch_offset(Duration offset) {
  impl_->policy().rules.budgets().set_epoch_offset(offset);
}

std::size_t Engine::unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  return impl_->policy().unblock(addresses, port);
}

void Engine::adopt(const Block& block) { impl_->policy().adopt(block); }
void Engine::adopt(const Offences& offences) {
  Policy& policy = impl_->policy();
  if (!policy.trust.contains_all(offences.target.address))
    policy.offences.adopt(offences, policy.now);
}
void Engine::adopt(const Registration& registration) {
  Policy& policy = impl_->policy();
  if (policy.trust.contains(registration.endpoint.address)) return;
  if (const auto verification = policy.standings.adopt(registration, policy.now)) {
    policy.verified(*verification);
  }
}

void Engine::adopt(const StandingRecord& record) {
  Policy& policy = impl_->policy();
  if (!policy.trust.contains_all(record.address)) policy.standings.adopt(record, policy.now);
}

void Engine::adopt(const Failure& failure) {
  Policy& policy = impl_->policy();
  if (!policy.trust.contains(failure.endpoint.address)) policy.failures.adopt(failure, policy.now);
}

void Engine::adopt(const FailureOffence& offence) {
  Policy& policy = impl_->policy();
  if (!policy.trust.contains_all(offence.address)) policy.failures.adopt(offence, policy.now);
}

void Engine::share(std::size_t nodes, bool again) {
  impl_->policy().shared_counts.share(nodes, again);
  impl_->policy().rules.budgets().share(again);
}

std::vector<SharedKey> Engine::take_changes(std::size_t most, bool urgent_only) {
  Policy& policy = impl_->policy();
  std::vector<SharedKey> keys;
  policy.rules.budgets().take_changes(keys, (most + 1) / 2, policy.now);
  policy.shared_counts.take_changes(keys, most, urgent_only, policy.now);
  return keys;
}

void Engine::set_remote(const SharedHandle& handle, std::span<const SharedBin> bins) {
  Policy& policy = impl_->policy();
  if (handle.kind == SharedHandle::Kind::budget) {
    policy.rules.budgets().set_remote(handle.id, bins, policy.now);
  } else {
    policy.shared_counts.set_remote(handle, bins, policy.now);
  }
}

void Engine::lift(const Target& target, Drops drops) { impl_->policy().blocks.lift(target, drops); }

std::uint64_t Engine::dropped(const Target& target, Drops drops) const {
  return impl_->policy().blocks.dropped(target, drops);
}

bool Engine::tier_buckets(std::vector<TierBucket>& buckets, std::size_t& cursor) const {
  Policy& policy = impl_->policy();
  cursor = policy.rules.list_tier_buckets(buckets, static_cast<Slot>(cursor), policy.now);
  return cursor == kNoSlot;
}

bool Engine::registrations(std::vector<Registration>& registrations, std::size_t& cursor) const {
  const Policy& policy = impl_->policy();
  cursor = policy.standings.registry().list(registrations, static_cast<Slot>(cursor), policy.now);
  return cursor == kNoSlot;
}

bool Engine::standing_records(std::vector<StandingRecord>& records, std::size_t& cursor) const {
  const Policy& policy = impl_->policy();
  cursor = policy.standings.known().list(records, static_cast<Slot>(cursor), policy.now);
  return cursor == kNoSlot;
}

bool Engine::failure_offences(std::vector<FailureOffence>& offences, std::size_t& cursor) const {
  const Policy& policy = impl_->policy();
  cursor = policy.failures.ladder().list(offences, static_cast<Slot>(cursor), policy.now);
  return cursor == kNoSlot;
}

bool Engine::failing_names(std::vector<FailingName>& names, std::size_t& cursor) const {
  const Policy& policy = impl_->policy();
  cursor = list_failing_names(policy, names, static_cast<Slot>(cursor));
  return cursor == kNoSlot;
}

Instant Engine::now() const { return impl_->now(); }

EngineStats Engine::stats() const {
  EngineStats stats = impl_->policy().stats();
  stats.unverified = stats.unverified + impl_->gated_unseen;
  return stats;
}

Findings Engine::find_address(net::Address address, std::optional<std::uint16_t> port) const {
  return inspect_address(impl_->policy(), address, port);
}

Findings Engine::find_device(std::string_view user, std::string_view realm) const {
  return inspect_device(impl_->policy(), user, realm);
}

Findings Engine::find_realm(std::string_view realm) const {
  return inspect_realm(impl_->policy(), realm);
}

bool Engine::survey(Survey& survey) const { return continue_survey(impl_->policy(), survey); }

}  // namespace sipsieve::policy
