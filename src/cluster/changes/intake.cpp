#include "cluster/changes/intake.hpp"

#include <vector>

#include "cluster/changes/codec.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::cluster {

void Intake::take(std::span<const std::string_view> lines, const Timebase& timebase, Instant now) {
  std::vector<Lift> lifts;
  std::vector<Change> others;
  for (const std::string_view line : lines) {
    auto change = decode(line, timebase, now);
    if (!change) {
      refuse("a change: " + change.error(), now);
    } else if (auto* document = std::get_if<SharedDocument>(&*change)) {
      take_document_(std::move(*document));
    } else if (const auto* lift = std::get_if<Lift>(&*change)) {
      lifts.push_back(*lift);
    } else {
      others.push_back(std::move(*change));
    }
  }

  const std::scoped_lock lock{applying_};
  for (const Lift& lift : lifts) {
    if (lifts_.add(lift, now)) host_.apply(lift);
  }
  std::erase_if(others, [&](const Change& change) {
    const auto* shared = std::get_if<SharedFailure>(&change);
    return is_overtaken(change, now) || (shared != nullptr && !failures_.is_new(*shared));
  });
  if (!others.empty()) host_.adopt(others);
}

bool Intake::is_overtaken(const Change& change, Instant now) const {
  if (const auto* block = std::get_if<policy::Block>(&change)) {
    return block->expires <= now || lifts_.ends(*block);
  }
  if (const auto* record = std::get_if<policy::StandingRecord>(&change))
    return record->until <= now;

  const auto is_unblocked = [&](const policy::Target& target) {
    // The cause keeps the early end of a rule's block from standing for an unblock.
    return lifts_.ends(
        {.target = target, .cause = policy::Cause::failures, .since = made_at(change)});
  };
  if (const auto* shared = std::get_if<SharedFailure>(&change)) {
    return shared->until <= now || is_unblocked(policy::Target::of(shared->failure.endpoint));
  }
  if (const auto* offence = std::get_if<policy::FailureOffence>(&change)) {
    return is_unblocked({offence->address, offence->port.value_or(0), net::Transport::udp});
  }
  const auto* offences = std::get_if<policy::Offences>(&change);
  return offences != nullptr && lifts_.ends({.target = offences->target, .since = made_at(change)});
}

void Intake::record_lift(const Lift& lift, Instant now) {
  const std::scoped_lock lock{applying_};
  lifts_.add(lift, now);
}

void Intake::refuse(std::string_view what, Instant now) {
  ++refused_;
  if (const std::scoped_lock lock{logging_}; !lines_.admit(now)) return;
  log::warning("passed over what Redis gave as {}", what);
}

}  // namespace sipsieve::cluster
