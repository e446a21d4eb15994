#include "sipsieve/runtime/blocks/verdict_recorder.hpp"

#include <array>

#include "runtime/cluster/cluster_news.hpp"

namespace sipsieve::runtime {

VerdictRecorder::VerdictRecorder(Core& core)
    : core_(core), thread_([this](const std::stop_token& stop) { run(stop); }) {}

VerdictRecorder::~VerdictRecorder() {
  thread_.request_stop();
  thread_.join();
  settle();
}

void VerdictRecorder::run(const std::stop_token& stop) {
  name_thread("ledger");
  const Wakeup stopping;
  const std::stop_callback on_stop{stop, [&] { stopping.raise(); }};
  while (!stop.stop_requested()) {
    wait_readable({core_.relay.fd(), stopping.fd()}, 1h);
    const std::scoped_lock lock{reading_};
    enter_published();
  }
}

void VerdictRecorder::settle() {
  const std::scoped_lock lock{reading_};
  // The first reading makes room; whichever batch is published next holds all that came before.
  enter_published();
  core_.mailbox.call([this] { core_.relay.publish(); });
  enter_published();
}

void VerdictRecorder::enter_published() {
  core_.relay.consume([this](const Verdicts& verdicts) {
    announce(core_, verdicts);
    const Instant now = Clock::now();
    for (const auto& [change, origin] : verdicts.blocks.entries()) enter(change, origin, now);
    for (const auto& report : verdicts.reports.entries()) core_.journal.reported(report.value, now);
    for (const auto& [offences, origin] : verdicts.offences.entries()) {
      if (origin != ChangeOrigin::disk) core_.store.put(offences);
    }
    for (const auto& [registration, origin] : verdicts.registrations.entries()) {
      if (origin != ChangeOrigin::disk) core_.store.put(registration);
    }
  });
}

void VerdictRecorder::enter(const BlockChange& change, ChangeOrigin origin, Instant now) {
  using End = policy::Sink::End;
  const policy::Block& block = change.block;
  if (!change.end) {
    core_.blocks.put(std::array{IndexedBlock::of(block)});
    if (origin == ChangeOrigin::disk) return;
    core_.store.put(block);
    core_.journal.blocked(block, now);
  } else if (change.end != End::replaced) {
    const bool lifted = change.end == End::lifted;
    core_.blocks.erase(std::array{BlockKey::of(block)});
    if (lifted) core_.store.erase(block);
    core_.journal.ended(block, lifted ? Ending::lifted : Ending::expired, change.dropped, now);
  }
}

}  // namespace sipsieve::runtime
