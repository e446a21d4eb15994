#include "sipsieve/daemon/run.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <csignal>
#include <stdexcept>

#include "daemon/signals.hpp"
#include "sipsieve/api/api_host.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/runtime/capture_thread.hpp"
#include "sipsieve/runtime/cluster/cluster_host.hpp"
#include "sipsieve/runtime/restore.hpp"

namespace sipsieve::daemon {
namespace {

template <typename T>
T required(Result<T> result) {
  if (!result) throw std::runtime_error(result.error());
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

std::string node_name(const config::Settings& settings) {
  if (!settings.cluster.node.empty()) return printable(settings.cluster.node);
  std::array<char, HOST_NAME_MAX + 1> name{};
  ::gethostname(name.data(), name.size() - 1);
  return printable(name.data());
}

// Gives each delivery to the engine, and to the watch that `suggest` reads.
class Tee final : public net::Receiver {
 public:
  Tee(policy::Engine& engine, suggest::LivePeakMeter& watch) : engine_(engine), watch_(watch) {}

  void receive(const net::Delivery& delivery) override {
    engine_.receive(delivery);
    watch_.receive(delivery);
  }

 private:
  policy::Engine& engine_;
  suggest::LivePeakMeter& watch_;
};

// Every part, in the order in which they start. They stop in the reverse order.
class Daemon {
 public:
  Daemon(const config::SnapshotPtr& snapshot, const DaemonOptions& options);
  ~Daemon() {
    service_.stop();
    if (core_.cluster) core_.cluster->stop();
  }

  void serve(const Signals& signals);

 private:
  Daemon(const config::SnapshotPtr& snapshot, const config::Settings& settings,
         const DaemonOptions& options);

  void follow(const config::SnapshotPtr& snapshot);
  void enforce_saved_state();
  void reload_on_signal();

  runtime::SystemdNotifier supervisor_;
  std::unique_ptr<firewall::Firewall> firewall_;  // first: it refuses a second daemon
  std::unique_ptr<store::Store> store_;
  store::State saved_;
  runtime::Core core_;
  suggest::LivePeakMeter peaks_;
  Tee tee_{core_.engine, peaks_};
  std::unique_ptr<capture::Live> live_;
  runtime::VerdictRecorder ledger_{core_};
  runtime::ManualBlocks manual_{core_};
  runtime::Unblocker unblocker_{core_, ledger_, manual_};
  runtime::Reloader reloader_;
  runtime::ClusterHost cluster_host_{core_, ledger_, manual_, reloader_};
  api::ApiHost host_{core_, reloader_};
  api::Service service_;
  std::optional<runtime::CaptureThread> capture_;
  std::optional<runtime::HealthMonitor> monitor_;
  std::optional<api::RouteParts> routes_;
};

Daemon::Daemon(const config::SnapshotPtr& snapshot, const config::Settings& settings,
               const DaemonOptions& options)
    : firewall_(required(firewall::Firewall::open(settings.caps))),
      store_(required(store::Store::open({.folder = settings.state_dir,
                                          .forget_after = settings.block.forget_after,
                                          .max_events = settings.caps.events,
                                          .max_pending = settings.caps.queue}))),
      saved_(store_->take_state()),
      core_({snapshot, {}, runtime::mode_of(*snapshot, options.observe)}, *firewall_, *store_,
            saved_.last_event_id, settings.cluster.redis_url ? node_name(settings) : ""),
      peaks_(snapshot, suggest::PeakCaps::in(runtime::mode_of(*snapshot, options.observe))),
      live_(required(capture::Live::open(settings, tee_))),
      reloader_(core_, manual_, options.observe, [this](const auto& next) { follow(next); }),
      service_(host_, host_, node_name(settings), options.version) {}

Daemon::Daemon(const config::SnapshotPtr& snapshot, const DaemonOptions& options)
    : Daemon(snapshot, snapshot->settings(), options) {
  if (snapshot->settings().cluster.redis_url) {
    core_.cluster =
        std::make_unique<cluster::Node>(cluster_host_, snapshot->settings(), core_.node);
  }
  enforce_saved_state();
  capture_.emplace(*live_, core_.engine, core_.relay, core_.mailbox);
  monitor_.emplace(core_, *live_, supervisor_);
  routes_.emplace(api::RouteParts{core_, ledger_, manual_, unblocker_, reloader_, *monitor_, peaks_,
                                  service_, node_name(snapshot->settings()), options.version});
  for (const auto add : {api::add_status_routes, api::add_metrics_route, api::add_block_routes,
                         api::add_block_edit_routes, api::add_event_routes, api::add_explain_route,
                         api::add_insight_routes}) {
    add(*routes_);
  }
  if (core_.cluster) core_.cluster->start();
  required(service_.start());
}

void Daemon::enforce_saved_state() {
  runtime::ActiveConfig regime = *core_.in_force.get();
  regime.local = live_->take_local_addresses().value_or(net::PrefixSet{});
  core_.engine.set_local_addresses(regime.local);
  core_.relay.shedding().allow(regime.mode == config::Mode::enforce);
  core_.engine.set_epoch_offset(runtime::WallClock{}.offset());
  required(firewall_->configure(*regime.snapshot, regime.local, regime.mode));
  core_.in_force.set(std::move(regime));
  restore(core_, ledger_, manual_, std::move(saved_), Clock::now());
  required(firewall_->start());
}

void Daemon::follow(const config::SnapshotPtr& snapshot) {
  live_->configure(snapshot->settings());
  peaks_.configure(snapshot, suggest::PeakCaps::in(core_.in_force.get()->mode));
  if (const auto done = service_.reload_certificate(); !done) {
    log::error("the old TLS certificate stays: {}", done.error());
  }
}

void Daemon::reload_on_signal() {
  const auto now = std::chrono::floor<std::chrono::microseconds>(Clock::now().time_since_epoch());
  supervisor_.tell(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now.count()));
  std::ignore = reloader_.reload("SIGHUP");  // it logs its faults
  supervisor_.tell("READY=1");
}

void Daemon::serve(const Signals& signals) {
  constexpr unsigned kFileSaved = 0b10;
  constexpr Duration kSummaryInterval = 10s;
  supervisor_.tell("READY=1");
  for (Instant summarised = Clock::now();;) {
    const unsigned readable = wait_readable({signals.fd(), reloader_.fd()}, 200ms);
    if (const auto signal = signals.take()) {
      if (*signal != SIGHUP) break;
      reload_on_signal();
    }
    if ((readable & kFileSaved) != 0) reloader_.follow_files();
    if (auto addresses = monitor_->take_local_addresses()) {
      reloader_.set_local_addresses(std::move(*addresses));
    }
    const Instant now = Clock::now();
    manual_.expire(now);
    if (now >= summarised + kSummaryInterval) {
      core_.journal.summarise();
      summarised = now;
    }
  }
  supervisor_.tell("STOPPING=1");
  core_.journal.summarise();
}

void log_start(const config::Snapshot& snapshot, const DaemonOptions& options) {
  const config::CaptureSettings& capture = snapshot.settings().capture;
  log::info("sipsieve {} runs in {} mode on {}, ports {}, with {} account(s) and {} device(s)",
            options.version, to_string(runtime::mode_of(snapshot, options.observe)),
            fmt::join(capture.interfaces, " "), fmt::join(capture.ports, " "),
            snapshot.accounts().size(), snapshot.device_count());
}

}  // namespace

int run(const DaemonOptions& options) {
  // Left to itself, glibc raises this after each large free, and then keeps what a burst took.
  ::mallopt(M_MMAP_THRESHOLD, 512 << 10);
  try {
    const Signals signals;
    auto loaded = config::load(options.settings_file);
    if (!loaded) {
      for (const config::Diagnostic& fault : loaded.error()) log::error("{}", to_string(fault));
      return 2;
    }
    Daemon daemon{*loaded, options};
    log_start(**loaded, options);
    loaded->reset();  // or it would outlive every reload
    daemon.serve(signals);
  } catch (const std::exception& error) {
    log::error("{}", error.what());
    return 1;
  }
  log::info("stopped; the blocks in the kernel run out by themselves");
  return 0;
}

}  // namespace sipsieve::daemon
