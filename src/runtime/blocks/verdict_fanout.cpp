#include "sipsieve/runtime/blocks/verdict_fanout.hpp"

namespace sipsieve::runtime {

void VerdictFanout::blocked(const policy::Block& block) {
  firewall_.blocked(block);
  if (!admit(gathering_.blocks.size(), caps_.queue)) return;
  BlockChange& change = gathering_.blocks.add(origin_);
  change.block = block;
  change.end.reset();
}

void VerdictFanout::ended(const policy::Block& block, End how, std::uint64_t dropped) {
  firewall_.ended(block, how, dropped);
  shedding_.remove(block.target, block.drops);
  // The reader can tell an expiry by the clock, but only this says that a block was lifted.
  const std::size_t cap = caps_.queue + (how == End::lifted ? caps_.blocks : 0);
  if (!admit(gathering_.blocks.size(), cap)) return;
  BlockChange& change = gathering_.blocks.add(origin_);
  change.block = block;
  change.end = how;
  change.dropped = dropped;
}

void VerdictFanout::reported(const policy::Block& block) {
  if (admit(gathering_.reports.size(), caps_.queue)) gathering_.reports.add(origin_) = block;
}

void VerdictFanout::shed(const policy::Target& target, policy::Drops drops, Instant until) {
  firewall_.shed(target, drops, until);
  shedding_.add(target, drops, until);
}

void VerdictFanout::offences_changed(const policy::Offences& offences) {
  firewall_.offences_changed(offences);
  if (admit(gathering_.offences.size(), caps_.queue)) {
    gathering_.offences.add(origin_) = offences;
  }
}

void VerdictFanout::registration_changed(const policy::Registration& registration,
                                         Instant endpoint_until) {
  firewall_.registration_changed(registration, endpoint_until);
  if (admit(gathering_.registrations.size(), caps_.queue)) {
    gathering_.registrations.add(origin_) = registration;
  }
}

bool VerdictFanout::admit(std::size_t size, std::size_t cap) {
  if (size < cap) return true;
  ++overflows_;
  return false;
}

void VerdictFanout::attribute(ChangeOrigin origin, const std::function<void()>& calls) {
  origin_ = origin;
  calls();
  origin_ = ChangeOrigin::here;
}

bool VerdictFanout::publish() {
  if (gathering_.empty()) return true;
  if (full_) return false;
  std::swap(gathering_, published_);
  full_ = true;
  wakeup_.raise();
  return true;
}

void VerdictFanout::consume(const std::function<void(const Verdicts&)>& read) {
  wakeup_.clear();
  if (!full_) return;
  read(published_);
  published_.blocks.clear();
  published_.reports.clear();
  published_.offences.clear();
  published_.registrations.clear();
  full_ = false;
}

}  // namespace sipsieve::runtime
