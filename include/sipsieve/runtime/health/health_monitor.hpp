#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "sipsieve/capture/live/live.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/limits/throttle.hpp"
#include "sipsieve/runtime/active_config.hpp"
#include "sipsieve/runtime/event_log.hpp"
#include "sipsieve/runtime/health/flood_watch.hpp"
#include "sipsieve/runtime/health/overloads.hpp"
#include "sipsieve/runtime/health/traffic.hpp"
#include "sipsieve/runtime/shared_engine.hpp"
#include "sipsieve/runtime/systemd_notifier.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

// Looks in on the capture thread five times a second. That keeps the traffic history, reports
// overload and answers systemd's watchdog, which therefore fires when capture hangs.
class HealthMonitor {
 public:
  HealthMonitor(const ActiveConfigHolder& config, SharedEngine& engine,
                firewall::Firewall& firewall, store::Store& store, EventLog& events,
                capture::Live& live, SystemdNotifier& systemd);

  Sample sample();
  Traffic traffic() const;
  std::optional<Instant> last_message() const;
  std::optional<GateFlood> flood() const;
  // A line for each kind of overload in the last minute.
  std::vector<std::string> overloads(Instant now) const;
  // Why nothing can be blocked at present, if that is so. Never waits.
  std::optional<std::string_view> fault(Instant now) const;

  // This host's addresses, if they changed since the last call.
  std::optional<net::PrefixSet> take_local_addresses();

 private:
  void run(const std::stop_token& stop);
  void follow_host();
  void note_traffic_problems(const policy::EngineStats& stats, Instant now);
  void note_flood(const firewall::FirewallStats& stats, Instant now);
  void note(const Sample& latest, Instant now);

  const ActiveConfigHolder& config_;
  SharedEngine& engine_;
  firewall::Firewall& firewall_;
  store::Store& store_;
  EventLog& events_;
  capture::Live& live_;
  SystemdNotifier& systemd_;
  std::atomic<Instant> capture_answered_;
  std::atomic<bool> kernel_follows_ = true;

  // For its own thread.
  bool outage_ = false;
  std::vector<std::string> traffic_problems_;
  limits::Throttle problem_lines_{20, 1h};

  mutable std::mutex mutex_;
  Traffic traffic_;
  Overloads overloads_;
  FloodWatch floods_;
  std::uint64_t messages_ = 0;
  std::optional<Instant> last_message_;
  std::optional<net::PrefixSet> local_addresses_;

  std::jthread thread_;
};

}  // namespace sipsieve::runtime
