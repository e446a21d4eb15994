#include "sipsieve/runtime/blocks/verdict_fanout.hpp"

namespace sipsieve::runtime {

template <typename T>
void VerdictFanout::gather(ReusableList<T>& list, const T& value, bool adopted) {
  const bool is_anothers = adopted && origin_ == ChangeOrigin::here;
  if (admit(list.size(), caps_.queue)) list.add(is_anothers ? ChangeOrigin::peer : origin_) = value;
}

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

void VerdictFanout::reported(const policy::Block& block) { gather(gathering_.reports, block); }

void VerdictFanout::shed(const policy::Target& target, policy::Drops drops, Instant until) {
  firewall_.shed(target, drops, until);
  shedding_.add(target, drops, until);
}

void VerdictFanout::offences_changed(const policy::Offences& offences) {
  firewall_.offences_changed(offences);
  gather(gathering_.offences, offences);
}

void VerdictFanout::registration_changed(const policy::Registration& registration,
                                         Instant endpoint_until) {
  firewall_.registration_changed(registration, endpoint_until);
  gather(gathering_.registrations, registration);
}

void VerdictFanout::standing_changed(const policy::StandingRecord& record, bool adopted) {
  firewall_.standing_changed(record, adopted);
  gather(gathering_.standing, record, adopted);
}

void VerdictFanout::failure_offence_changed(const policy::FailureOffence& offence, bool adopted) {
  gather(gathering_.failure_offences, offence, adopted);
}

void VerdictFanout::failure_counted(const policy::Failure& failure) {
  gather(gathering_.failures, failure);
}

void VerdictFanout::name_attacked(const policy::NameAttack& attack) {
  gather(gathering_.attacks, attack);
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
  published_.clear();
  full_ = false;
}

}  // namespace sipsieve::runtime
