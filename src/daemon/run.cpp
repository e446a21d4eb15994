#include "sipsieve/daemon/run.hpp"

#include <fmt/format.h>
#include <malloc.h>

#include <csignal>
#include <stdexcept>

#include "daemon/signals.hpp"
#include "sipsieve/api/api_host.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/net/ports.hpp"
#include "sipsieve/runtime/capture_thread.hpp"
#include "sipsieve/runtime/cluster/cluster_host.hpp"
#include "sipsieve/runtime/list_enforcer.hpp"
#include "sipsieve/runtime/restore.hpp"

namespace sipsieve::daemon {
namespace {

template <typename T>
T required(Result<T> result) {
  if (!result) throw std::runtime_error(result.error());
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

// Gives each delivery to the engine, and to the meter that `suggest` reads.
class Tee final : public net::Receiver {
 public:
  Tee(policy::Engine& engine, suggest::LivePeakMeter& peaks) : engine_(engine), peaks_(peaks) {}

  void receive(const net::Delivery& delivery) override {
    if (engine_.take(delivery)) peaks_.receive(delivery);
  }

 private:
  policy::Engine& engine_;
  suggest::LivePeakMeter& peaks_;
};

// Every part, in the order in which they start. They stop in the reverse order.
class Daemon {
 public:
  Daemon(const config::SnapshotPtr& snapshot, const DaemonOptions& options);
  ~Daemon() {
    lists_.stop();  // first, since a refresh may be about to answer a request
    service_.stop();
    resolver_.stop();
    if (peers_.cluster() != nullptr) peers_.cluster()->stop();
    monitor_.reset();
    capture_.reset();
    recorder_.settle();
    runtime::release_holds(index_, *firewall_);
  }

  void serve(const Signals& signals);

 private:
  Daemon(const config::SnapshotPtr& snapshot, const config::Settings& settings,
         const DaemonOptions& options);

  config::SnapshotPtr with_saved_addresses(const config::Snapshot& snapshot) const;
  void follow(const config::SnapshotPtr& snapshot);
  void follow_addresses(const config::SnapshotPtr& snapshot);
  void reload_on_signal();

  runtime::SystemdNotifier systemd_;
  std::unique_ptr<firewall::Firewall> firewall_;  // first: it refuses a second daemon
  std::unique_ptr<store::Store> store_;
  store::State saved_;
  runtime::SavedAllowances saved_allowances_;
  dns::HostResolver resolver_;
  runtime::ActiveConfigHolder config_;
  runtime::Peers peers_{config_};
  runtime::BlockIndex index_;
  webhooks::Webhooks hooks_;
  runtime::EventLog events_{*store_, hooks_, saved_.last_event_id, peers_.own_name()};
  runtime::SharedEngine engine_{config_.snapshot(), *firewall_};
  suggest::LivePeakMeter peaks_;
  Tee tee_{engine_.receiver(), peaks_};
  std::unique_ptr<capture::Live> live_;
  capture::PortWatch ports_;
  runtime::VerdictRecorder recorder_{engine_, index_, *store_, events_, peers_};
  runtime::ManualBlocks manual_{config_, engine_, *firewall_, index_, *store_, events_, peers_};
  runtime::Unblocker unblocker_{engine_, *firewall_, index_, *store_, peers_, recorder_, manual_};
  runtime::Reloader reloader_;
  runtime::Allowances allowances_{saved_allowances_, reloader_,         unblocker_,
                                  events_,           peers_.own_name(), Clock::now()};
  runtime::ListEnforcer lists_{engine_, *firewall_, reloader_,
                               config_.snapshot()->settings().state_dir};
  runtime::ClusterHost cluster_host_{config_, engine_,   *firewall_, index_,
                                     peers_,  recorder_, manual_,    reloader_};
  api::ApiHost host_{config_, engine_, peers_, reloader_};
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
                                          .max_standing = settings.caps.standing,
                                          .max_failure_offences = settings.caps.failing,
                                          .max_pending = settings.caps.queue}))),
      saved_(store_->take_state()),
      saved_allowances_(settings.state_dir),
      resolver_(*snapshot),
      config_({with_saved_addresses(*snapshot), {}, runtime::mode_of(*snapshot, options.observe)}),
      hooks_(settings.webhooks, runtime::node_name(settings)),
      peaks_(config_.snapshot(),
             suggest::PeakCaps::in(runtime::mode_of(*snapshot, options.observe))),
      live_(required(capture::Live::open(settings, tee_))),
      ports_(settings.capture),
      reloader_(
          config_, engine_, *firewall_, *store_, events_, manual_, options.observe,
          [this](const auto& next) { follow(next); },
          [this](const auto& next) { follow_addresses(next); }),
      service_(host_, host_, runtime::node_name(settings), options.version) {}

Daemon::Daemon(const config::SnapshotPtr& snapshot, const DaemonOptions& options)
    : Daemon(snapshot, snapshot->settings(), options) {
  peers_.join(cluster_host_, saved_allowances_.table());
  runtime::Restorer restorer{config_, engine_, *firewall_, index_, *store_, recorder_, manual_};
  auto trust_stays = lists_.load_trusting(snapshot->settings());
  required(
      restorer.run(std::move(saved_), live_->take_local_addresses().value_or(net::PrefixSet{})));
  capture_.emplace(*live_, engine_, *firewall_);
  trust_stays.unlock();
  monitor_.emplace(config_, engine_, *firewall_, *store_, events_, *live_, systemd_);
  routes_.emplace(api::RouteParts{
      config_,        engine_,    *firewall_,  index_,
      *store_,        events_,    peers_,      recorder_,
      manual_,        unblocker_, reloader_,   lists_.updater(),
      *monitor_,      peaks_,     allowances_, resolver_,
      ports_,         hooks_,     service_,    runtime::node_name(snapshot->settings()),
      options.version});
  resolver_.start([this](const config::HostAddresses& hosts) {
    reloader_.change_addresses(
        [&](config::RuntimeAddresses& addresses) { addresses.hosts = hosts; });
  });
  lists_.load_all(snapshot->settings());
  api::add_runtime_routes(*routes_);
  if (peers_.cluster() != nullptr) peers_.cluster()->start();
  required(service_.start());
}

// So that no saved block is restored for an address that is trusted.
config::SnapshotPtr Daemon::with_saved_addresses(const config::Snapshot& snapshot) const {
  config::RuntimeAddresses addresses{.hosts = resolver_.addresses()};
  saved_allowances_.add_to(addresses, Clock::now());
  return config::with_addresses(snapshot, std::move(addresses));
}

void Daemon::follow_addresses(const config::SnapshotPtr& snapshot) {
  peaks_.configure(snapshot, suggest::PeakCaps::in(config_.get()->mode));
}

void Daemon::follow(const config::SnapshotPtr& snapshot) {
  live_->configure(snapshot->settings());
  ports_.configure(snapshot->settings().capture);
  resolver_.configure(*snapshot);
  hooks_.configure(snapshot->settings().webhooks);
  lists_.follow(snapshot->settings());
  follow_addresses(snapshot);
  if (const auto done = service_.reload_certificate(); !done) {
    log::error("the old TLS certificate stays: {}", done.error());
  }
}

void Daemon::reload_on_signal() {
  const auto now = std::chrono::floor<std::chrono::microseconds>(Clock::now().time_since_epoch());
  systemd_.tell(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now.count()));
  std::ignore = reloader_.reload("SIGHUP");  // it logs its faults
  resolver_.refresh();
  lists_.updater().wait_until_loaded();
  systemd_.tell("READY=1");
}

void Daemon::serve(const Signals& signals) {
  constexpr unsigned kFileSaved = 0b10;
  constexpr Duration kSummaryInterval = 10s;
  systemd_.tell("READY=1");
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
    allowances_.follow(now);
    ports_.sample(config_.get()->local, now);
    if (now >= summarised + kSummaryInterval) {
      events_.summarise();
      summarised = now;
    }
  }
  systemd_.tell("STOPPING=1");
  events_.summarise();
}

void log_start(const config::Snapshot& snapshot, const DaemonOptions& options) {
  const config::CaptureSettings& capture = snapshot.settings().capture;
  log::info("sipsieve {} runs in {} mode on {}, ports {}, with {} and {}", options.version,
            to_string(runtime::mode_of(snapshot, options.observe)),
            fmt::join(capture.interfaces, " "), net::describe_ports(capture.ports),
            counted(snapshot.accounts().size(), "account"),
            counted(snapshot.device_count(), "device"));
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
