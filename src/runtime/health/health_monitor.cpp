#include "sipsieve/runtime/health/health_monitor.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/base/log.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/runtime/health/engine_state.hpp"

namespace sipsieve::runtime {
namespace {

constexpr Duration kMonitorInterval = 200ms;
constexpr Duration kStalledAfter = 5s;

// In step with the clock, so that each second of the traffic history is as long as the next.
Duration until_next_look() {
  return kMonitorInterval - Clock::now().time_since_epoch() % kMonitorInterval;
}

}  // namespace

HealthMonitor::HealthMonitor(const ActiveConfigHolder& config, SharedEngine& engine,
                             firewall::Firewall& firewall, store::Store& store, EventLog& events,
                             capture::Live& live, SystemdNotifier& systemd)
    : config_(config),
      engine_(engine),
      firewall_(firewall),
      store_(store),
      events_(events),
      live_(live),
      systemd_(systemd),
      capture_answered_(Clock::now()),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void HealthMonitor::run(const std::stop_token& stop) {
  name_thread("monitor");
  const Wakeup stopping;
  const std::stop_callback on_stop{stop, [&] { stopping.raise(); }};
  do {
    follow_host();
    capture_answered_ = Clock::now();
    systemd_.ping_watchdog(Clock::now());
    const Sample latest = sample();
    note(latest, Clock::now());
    note_flood(latest.firewall, Clock::now());
    note_traffic_problems(latest.engine, Clock::now());
  } while (wait_readable({stopping.fd()}, until_next_look()) == 0);
}

void HealthMonitor::follow_host() {
  const WallClock wall;
  std::optional<net::PrefixSet> addresses;
  const auto notices = engine_.call([&](policy::Engine& engine) {
    engine.set_epoch_offset(wall.offset());
    addresses = live_.take_local_addresses();
    if (addresses) engine.set_local_addresses(*addresses);
    return live_.take_notices();
  });
  for (const capture::Notice& notice : notices) log::write(notice.level, notice.text);
  const std::scoped_lock lock{mutex_};
  if (addresses) local_addresses_ = std::move(addresses);
}

Sample HealthMonitor::sample() {
  Sample latest{.firewall = firewall_.stats(),
                .store = store_.stats(),
                .verdict_overflows = engine_.verdicts().overflows(),
                .enforcing = config_.get()->mode == config::Mode::enforce};
  engine_.call([&](policy::Engine& engine) {
    engine.set_gated_unseen(latest.firewall.gated_by_xdp);
    latest.engine = engine.stats();
    latest.capture = live_.stats();
  });
  return latest;
}

void HealthMonitor::note(const Sample& latest, Instant now) {
  kernel_follows_ = latest.firewall.in_sync;
  const sip::MessageCounts& seen = latest.engine.inbound;
  const std::uint64_t messages = seen.total();
  std::vector<std::string> lines;
  {
    const std::scoped_lock lock{mutex_};
    traffic_.observe({seen.registers, seen.invites, seen.other + seen.responses, latest.dropped()},
                     now);
    if (std::exchange(messages_, messages) != messages) last_message_ = now;
    lines = overloads_.observe(latest, now);
  }
  for (const std::string& line : lines) log::warning("{}", line);
}

void HealthMonitor::note_traffic_problems(const policy::EngineStats& stats, Instant now) {
  if (std::exchange(outage_, stats.outage) != stats.outage) events_.outage_changed(outage_, now);
  const auto before = std::exchange(traffic_problems_, traffic_problems(stats));
  for (const std::string& line : traffic_problems_) {
    if (std::ranges::count(before, line) == 0 && problem_lines_.admit(now))
      log::warning("{}", line);
  }
}

void HealthMonitor::note_flood(const firewall::FirewallStats& stats, Instant now) {
  // Under the lock, so that whoever is told of the flood finds its event too.
  const std::scoped_lock lock{mutex_};
  const FloodWatch::FloodTurn turn = floods_.observe(stats.lanes, now);
  if (turn == FloodWatch::FloodTurn::started) events_.flood_started(floods_.latest());
  if (turn == FloodWatch::FloodTurn::ended) events_.flood_ended(floods_.latest());
}

std::optional<GateFlood> HealthMonitor::flood() const {
  const std::scoped_lock lock{mutex_};
  return floods_.under_way() ? std::optional{floods_.latest()} : std::nullopt;
}

Traffic HealthMonitor::traffic() const {
  const std::scoped_lock lock{mutex_};
  return traffic_;
}

std::optional<Instant> HealthMonitor::last_message() const {
  const std::scoped_lock lock{mutex_};
  return last_message_;
}

std::vector<std::string> HealthMonitor::overloads(Instant now) const {
  const std::scoped_lock lock{mutex_};
  return overloads_.recent(now);
}

std::optional<std::string_view> HealthMonitor::fault(Instant now) const {
  if (now > capture_answered_.load() + kStalledAfter) return "capture makes no progress";
  if (!kernel_follows_) return "the kernel refuses changes";
  return std::nullopt;
}

std::optional<net::PrefixSet> HealthMonitor::take_local_addresses() {
  const std::scoped_lock lock{mutex_};
  return std::exchange(local_addresses_, std::nullopt);
}

}  // namespace sipsieve::runtime
