#include "sipsieve/policy/attributor.hpp"

#include <algorithm>

#include "policy/standing/standings.hpp"
#include "sipsieve/policy/message_batch.hpp"

namespace sipsieve::policy {
namespace {

config::Caps caps_for(std::size_t endpoints) {
  const std::size_t under_way = std::max<std::size_t>(endpoints / 2, 1024);
  return {.verified = endpoints, .calls = under_way, .transactions = under_way, .standing = 1024};
}

}  // namespace

struct Attributor::Impl {
  class NoSink final : public Sink {
    void blocked(const Block& /*block*/) override {}
    void ended(const Block& /*block*/, End /*how*/, std::uint64_t /*dropped*/) override {}
    void offences_changed(const Offences& /*offences*/) override {}
    void registration_changed(const Registration& /*registration*/, Instant /*until*/) override {}
  };

  Impl(const config::Snapshot& first, const config::Caps& caps)
      : snapshot(&first), standings(first, caps, ids, sink), conversations(caps, ids) {}

  const config::Snapshot* snapshot;
  Ids ids{Hasher::random()};
  NoSink sink;
  MessageBatch batch{1, ids};
  Standings standings;
  Conversations conversations;
  Instant now;
  Instant next_sweep;
};

Attributor::Attributor(const config::Snapshot& snapshot, std::size_t endpoints)
    : impl_(std::make_unique<Impl>(snapshot, caps_for(endpoints))) {
  configure(snapshot);
}

Attributor::~Attributor() = default;

void Attributor::configure(const config::Snapshot& snapshot) {
  impl_->snapshot = &snapshot;
  impl_->standings.configure(snapshot);
  impl_->conversations.configure(snapshot.settings());
}

Attributed Attributor::read(const net::Delivery& delivery) {
  Standings& standings = impl_->standings;
  Conversations& conversations = impl_->conversations;
  const Instant now = impl_->now = std::max(impl_->now, delivery.at);
  if (now >= impl_->next_sweep) {
    impl_->next_sweep = now + 100ms;
    standings.sweep(now);
    conversations.sweep(now);
  }
  impl_->batch.clear();
  impl_->batch.add(delivery);
  impl_->batch.read(*impl_->snapshot);
  const ParsedMessage& parsed = impl_->batch.messages().front();

  Attributed read{parsed};
  if (parsed.is_from_sbc()) {
    read.verified = standings.of(delivery.peer, now) == Standing::verified;
    standings.learn(parsed, conversations.follow_sbc(parsed, now), now);
    return read;
  }
  const Attribution sender = standings.attribute(parsed, now);
  const Attempt attempt = conversations.classify(parsed, now);
  read.verified = sender.is_verified();
  read.counter = attempt.counter;
  read.own = sender.kind == Attribution::Kind::own || sender.provider;
  // Only an answer can end the registration that these belong to, and an answer has no device.
  if (sender.has_device() && !sender.provider) {
    read.user = sender.user;
    read.realm = sender.realm;
  }
  standings.learn(
      parsed, conversations.follow(parsed, attempt, sender.standing, Admission::within_limits, now),
      now);
  return read;
}

std::vector<Registration> Attributor::registrations() const {
  std::vector<Registration> all;
  Slot next = kNoSlot;
  do {
    next = impl_->standings.registry().list(all, next, impl_->now);
  } while (next != kNoSlot);
  return all;
}

bool Attributor::overflowed() const { return impl_->standings.registry().use().overflows > 0; }

}  // namespace sipsieve::policy
