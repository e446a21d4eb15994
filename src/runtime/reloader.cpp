#include "sipsieve/runtime/reloader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/capture/live/interfaces.hpp"

namespace sipsieve::runtime {
namespace {

constexpr std::size_t kMaxReportedFaults = 100;

std::vector<std::string> lines_of(const config::Diagnostics& diagnostics) {
  std::vector<std::string> lines;
  for (const config::Diagnostic& diagnostic : diagnostics) {
    if (lines.size() == kMaxReportedFaults) {
      lines.push_back(fmt::format("and {} more: see `sipsieve check`",
                                  diagnostics.size() - kMaxReportedFaults));
      break;
    }
    lines.push_back(to_string(diagnostic));
  }
  return lines;
}

void log_new_warnings(const config::Diagnostics& warnings, const config::Diagnostics& known) {
  const auto logged = lines_of(known);
  for (const std::string& line : lines_of(warnings)) {
    if (std::ranges::find(logged, line) == logged.end()) log::warning("{}", line);
  }
}

// A mistyped name would end all counting. One that was named before may be away for a while.
config::Loaded with_known_interfaces(config::Loaded loaded, const config::Snapshot& current) {
  if (!loaded) return loaded;
  std::vector<std::string> added = (*loaded)->settings().capture.interfaces;
  for (const std::string& name : current.settings().capture.interfaces) std::erase(added, name);
  const auto known = capture::check_interfaces(added);
  if (known) return loaded;
  return std::unexpected(
      config::Diagnostics{{printable(current.settings_file().native()), 0, "", known.error()}});
}

}  // namespace

config::Mode mode_of(const config::Snapshot& snapshot, bool observe) {
  return observe ? config::Mode::observe : snapshot.settings().mode;
}

Reloader::Reloader(ActiveConfigHolder& config, SharedEngine& engine, firewall::Firewall& firewall,
                   store::Store& store, EventLog& events, ManualBlocks& manual, bool observe,
                   Follower follower, Follower address_follower)
    : config_(config),
      engine_(engine),
      firewall_(firewall),
      store_(store),
      events_(events),
      manual_(manual),
      observe_(observe),
      follower_(std::move(follower)),
      address_follower_(std::move(address_follower)),
      started_with_(config.snapshot()->settings()),
      state_{.loaded = Clock::now()} {
  const auto active = config_.get();
  events_.set_observing(active->mode == config::Mode::observe);
  log_new_warnings(active->snapshot->warnings(), {});
  if (auto watcher = config::Watcher::open(*active->snapshot)) {
    watcher_ = std::move(*watcher);
  } else {
    log::warning("saved files will only take effect with `sipsieve reload`: {}", watcher.error());
  }
}

std::expected<ReloadState, std::vector<std::string>> Reloader::reload(std::string_view by) {
  const std::scoped_lock lock{changing_};
  const auto current = config_.snapshot();
  const auto loaded = with_known_interfaces(
      watcher_ ? watcher_->reload(*current) : config::reload(*current), *current);
  conclude(loaded, by);
  if (!loaded) return std::unexpected(lines_of(loaded.error()));
  return state();
}

void Reloader::follow_files() {
  const std::scoped_lock lock{changing_};
  const auto current = config_.snapshot();
  if (const auto loaded = watcher_->poll(*current)) {
    conclude(with_known_interfaces(*loaded, *current), "a saved file");
  }
}

config::Edited Reloader::edit(const config::EditFunction& change, std::string_view by) {
  const std::scoped_lock lock{changing_};
  auto edited = change(*config_.snapshot());
  if (edited) adopt(edited->snapshot, fmt::format("{} ({})", by, edited->document));
  return edited;
}

void Reloader::conclude(const config::Loaded& loaded, std::string_view by) {
  std::vector<std::string> errors;
  if (loaded) {
    adopt(*loaded, by);
  } else {
    errors = lines_of(loaded.error());
    for (const std::string& line : errors) log::error("{}", line);
    log::write(log::Level::error, "reload failed; the old limits stay in force",
               {{"SIPSIEVE_EVENT", "reload"}});
    events_.reloaded(by, errors);
  }
  const std::scoped_lock lock{state_mutex_};
  state_.failures += loaded ? 0 : 1;
  state_.errors = std::move(errors);
}

void Reloader::adopt(const config::SnapshotPtr& snapshot, std::string_view by) {
  const auto old = config_.get();
  put_in_force(snapshot);
  store_.set_forget_after(snapshot->settings().block.forget_after);
  follower_(snapshot);

  auto restart_needed = config::keys_needing_restart(started_with_, snapshot->settings());
  log_new_warnings(snapshot->warnings(), old->snapshot->warnings());
  log::write(log::Level::info,
             fmt::format("reloaded for {}: {}, {}, mode {}", by,
                         counted(snapshot->accounts().size(), "account"),
                         counted(snapshot->device_count(), "device"),
                         to_string(mode_of(*snapshot, observe_))),
             {{"SIPSIEVE_EVENT", "reload"}});
  if (!restart_needed.empty()) {
    log::warning("restart sipsieve to apply {}", fmt::join(restart_needed, ", "));
  }
  events_.reloaded(by, {});
  const std::scoped_lock lock{state_mutex_};
  state_.loaded = Clock::now();
  ++state_.successes;
  state_.restart_needed = std::move(restart_needed);
}

void Reloader::set_local_addresses(net::PrefixSet addresses) {
  const std::scoped_lock lock{changing_};
  ActiveConfig active = *config_.get();
  active.local = std::move(addresses);
  enforce(std::move(active));
}

void Reloader::change_addresses(const std::function<void(config::RuntimeAddresses&)>& change) {
  const std::scoped_lock lock{changing_};
  const auto current = config_.snapshot();
  config::RuntimeAddresses addresses = config::runtime_addresses(*current);
  change(addresses);
  std::erase_if(addresses.trusted, [](const auto& entry) { return entry.second.empty(); });
  if (addresses == config::runtime_addresses(*current)) return;
  const auto snapshot = config::with_addresses(*current, std::move(addresses));
  put_in_force(snapshot);
  address_follower_(snapshot);
}

void Reloader::put_in_force(const config::SnapshotPtr& snapshot) {
  const auto old = config_.get();
  // `old` keeps the capture thread from being the one that frees the old snapshot.
  engine_.call([&](policy::Engine& engine) { return engine.configure(snapshot); });
  enforce({snapshot, old->local, mode_of(*snapshot, observe_)});
}

void Reloader::enforce(ActiveConfig active) {
  const auto old = config_.get();
  const config::Settings& before = old->snapshot->settings();
  const config::Settings& after = active.snapshot->settings();
  const bool trust_changed = before.trusted != after.trusted ||
                             before.trust_local != after.trust_local || old->local != active.local;
  // The firewall keeps trying after a failure, and status shows it meanwhile.
  if (auto done = firewall_.configure(*active.snapshot, active.local, active.mode); !done) {
    log::error("the kernel does not follow the new settings yet: {}", done.error());
  }
  const bool observing = active.mode == config::Mode::observe;
  events_.set_observing(observing);
  engine_.allow_shedding(!observing);
  config_.set(std::move(active));
  if (!trust_changed) return;
  if (const auto lifted = manual_.lift_trusted(Clock::now()); !lifted) {
    log::error("cannot lift the manual blocks of trusted addresses: {}", lifted.error());
  }
}

ReloadState Reloader::state() const {
  const std::scoped_lock lock{state_mutex_};
  return state_;
}

}  // namespace sipsieve::runtime
