#include "sipsieve/runtime/blocks/verdict_recorder.hpp"

#include <algorithm>
#include <array>

namespace sipsieve::runtime {

VerdictRecorder::VerdictRecorder(SharedEngine& engine, BlockIndex& index, store::Store& store,
                                 EventLog& events, Peers& peers)
    : engine_(engine),
      index_(index),
      store_(store),
      events_(events),
      peers_(peers),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

VerdictRecorder::~VerdictRecorder() {
  thread_.request_stop();
  thread_.join();
  settle();
}

void VerdictRecorder::run(const std::stop_token& stop) {
  name_thread("recorder");
  const Wakeup stopping;
  const std::stop_callback on_stop{stop, [&] { stopping.raise(); }};
  while (!stop.stop_requested()) {
    wait_readable({engine_.verdicts().fd(), stopping.fd()}, 1h);
    const std::scoped_lock lock{reading_};
    enter_published();
  }
}

void VerdictRecorder::settle() {
  const std::scoped_lock lock{reading_};
  // The first reading empties the published batch; whichever batch is published next holds all that
  // came before.
  enter_published();
  engine_.publish_verdicts();
  enter_published();
}

void VerdictRecorder::adopt(ChangeOrigin origin, std::size_t count,
                            const std::function<void(policy::Engine&, std::size_t)>& adopt_one) {
  const std::size_t slice = std::clamp<std::size_t>(engine_.verdicts().capacity() / 2, 1, 256);
  for (std::size_t from = 0; from < count; from += slice) {
    engine_.call_for(origin, [&](policy::Engine& engine) {
      for (std::size_t i = from; i < std::min(from + slice, count); ++i) adopt_one(engine, i);
    });
    settle();
  }
}

void VerdictRecorder::enter_published() {
  engine_.verdicts().consume([this](const Verdicts& verdicts) {
    peers_.announce(verdicts);
    const Instant now = Clock::now();
    for (const auto& [change, origin] : verdicts.blocks.entries()) enter(change, origin, now);
    for (const auto& report : verdicts.reports.entries()) events_.reported(report.value, now);
    for (const auto& attack : verdicts.attacks.entries()) events_.name_attacked(attack.value, now);
    const auto save = [this](const auto& list) {
      for (const auto& entry : list.entries()) {
        if (entry.origin != ChangeOrigin::disk) store_.put(entry.value);
      }
    };
    save(verdicts.offences);
    save(verdicts.registrations);
    save(verdicts.standing);
    save(verdicts.failure_offences);
  });
}

void VerdictRecorder::enter(const BlockChange& change, ChangeOrigin origin, Instant now) {
  using End = policy::Sink::End;
  const policy::Block& block = change.block;
  if (!change.end) {
    index_.put(std::array{IndexedBlock::of(block)});
    if (origin == ChangeOrigin::disk) return;
    if (!block.held) store_.put(block);
    events_.blocked(block, now);
  } else if (change.end == End::replaced) {
    // What takes its place may be a hold, which is not stored.
    if (!block.held && origin != ChangeOrigin::disk) store_.erase(block);
  } else {
    const bool lifted = change.end == End::lifted;
    index_.erase(std::array{BlockKey::of(block)});
    if (block.held) return;  // a hold is not stored, and its end is no event
    if (lifted) store_.erase(block);
    events_.ended(block, lifted ? Ending::lifted : Ending::expired, change.dropped, now);
  }
}

}  // namespace sipsieve::runtime
