#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "sipsieve/base/wakeup.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/policy/sink.hpp"
#include "sipsieve/runtime/blocks/shedding.hpp"

namespace sipsieve::runtime {

// Where a change was first made.
enum class ChangeOrigin : std::uint8_t { here, peer, disk };

struct BlockChange {
  policy::Block block;
  std::optional<policy::Sink::End> end;  // absent: it began
  std::uint64_t dropped = 0;
};

// A list whose entries outlive clear(), so that refilling it reuses their strings.
template <typename T>
class ReusableList {
 public:
  struct Item {
    T value;
    ChangeOrigin origin = ChangeOrigin::here;
  };

  T& add(ChangeOrigin origin) {
    if (size_ == slots_.size()) slots_.emplace_back();
    slots_[size_].origin = origin;
    return slots_[size_++].value;
  }
  void clear() {
    size_ = 0;
    if (slots_.size() <= kKept) return;
    slots_.resize(kKept);
    slots_.shrink_to_fit();
  }
  std::size_t size() const { return size_; }
  std::span<const Item> entries() const { return {slots_.data(), size_}; }

 private:
  static constexpr std::size_t kKept = 2048;

  std::vector<Item> slots_;
  std::size_t size_ = 0;
};

struct Verdicts {
  ReusableList<BlockChange> blocks;
  ReusableList<policy::Block> reports;
  ReusableList<policy::Offences> offences;
  ReusableList<policy::Registration> registrations;
  ReusableList<policy::StandingRecord> standing;
  ReusableList<policy::Failure> failures;
  ReusableList<policy::FailureOffence> failure_offences;
  ReusableList<policy::NameAttack> attacks;

  bool empty() const {
    return blocks.size() + reports.size() + offences.size() + registrations.size() +
               standing.size() + failures.size() + failure_offences.size() + attacks.size() ==
           0;
  }
  void clear() {
    const auto clear_each = [](auto&... list) { (list.clear(), ...); };
    clear_each(blocks, reports, offences, registrations, standing, failures, failure_offences,
               attacks);
  }
};

// The engine's sink. It gives each verdict to the firewall at once, and to one other thread in
// batches: the engine's thread fills one batch while that thread reads the other.
class VerdictFanout final : public policy::Sink {
 public:
  VerdictFanout(policy::Sink& firewall, const config::Caps& caps)
      : firewall_(firewall), caps_(caps) {}

  void blocked(const policy::Block& block) override;
  void ended(const policy::Block& block, End how, std::uint64_t dropped) override;
  void reported(const policy::Block& block) override;
  void shed(const policy::Target& target, policy::Drops drops, Instant until) override;
  void passed(const policy::Pass& pass) override { firewall_.passed(pass); }
  void lane_entered(policy::Lane lane, const net::Prefix& address, Instant until) override {
    firewall_.lane_entered(lane, address, until);
  }
  void offences_changed(const policy::Offences& offences) override;
  void registration_changed(const policy::Registration& registration,
                            Instant endpoint_until) override;
  void standing_changed(const policy::StandingRecord& record, bool adopted) override;
  void failure_offence_changed(const policy::FailureOffence& offence, bool adopted) override;
  void failure_counted(const policy::Failure& failure) override;
  void name_attacked(const policy::NameAttack& attack) override;

  // Marks the verdicts of `calls`, so that they are not sent back to where they came from.
  void attribute(ChangeOrigin origin, const std::function<void()>& calls);
  // Hands over what has gathered. False while the reader has yet to finish the batch before.
  bool publish();
  Shedding& shedding() { return shedding_; }

  // For the reader: fd() is readable while a batch waits, and consume() shows it to `read`.
  int fd() const { return wakeup_.fd(); }
  void consume(const std::function<void(const Verdicts&)>& read);

  std::size_t capacity() const { return caps_.queue; }
  // Verdicts that the firewall got and the reader did not. For any thread.
  std::uint64_t overflows() const { return overflows_; }

 private:
  bool admit(std::size_t size, std::size_t cap);
  template <typename T>
  void gather(ReusableList<T>& list, const T& value, bool adopted = false);

  policy::Sink& firewall_;
  config::Caps caps_;
  ChangeOrigin origin_ = ChangeOrigin::here;
  Shedding shedding_;
  Verdicts gathering_;
  Verdicts published_;  // the reader's while full_
  std::atomic<bool> full_ = false;
  std::atomic<std::uint64_t> overflows_ = 0;
  Wakeup wakeup_;
};

}  // namespace sipsieve::runtime
