#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/config/edit/edit.hpp"
#include "sipsieve/config/files/watcher.hpp"
#include "sipsieve/config/runtime_addresses.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/runtime/active_config.hpp"
#include "sipsieve/runtime/blocks/manual_blocks.hpp"
#include "sipsieve/runtime/event_log.hpp"
#include "sipsieve/runtime/shared_engine.hpp"
#include "sipsieve/store/store.hpp"

namespace sipsieve::runtime {

struct ReloadState {
  Instant loaded;
  std::uint64_t successes = 0;
  std::uint64_t failures = 0;
  std::vector<std::string> errors;          // of the last reload, if it failed
  std::vector<std::string> restart_needed;  // keys whose new value is not in force
};

// Makes every change of the active configuration, one at a time. For any thread but the capture
// thread.
class Reloader {
 public:
  // Tells capture, the API and others of a new snapshot.
  using Follower = std::function<void(const config::SnapshotPtr&)>;

  // `observe` overrides the settings' mode. `address_follower` is for a snapshot that differs only
  // in its runtime addresses.
  Reloader(ActiveConfigHolder& config, SharedEngine& engine, firewall::Firewall& firewall,
           store::Store& store, EventLog& events, ManualBlocks& manual, bool observe,
           Follower follower, Follower address_follower);

  // Reads the files again. On a failure the old limits stay, and the result has a line per fault.
  std::expected<ReloadState, std::vector<std::string>> reload(std::string_view by);
  config::Edited edit(const config::EditFunction& change, std::string_view by);
  void set_local_addresses(net::PrefixSet addresses);
  // Puts the change in force in the engine and the kernel. It counts as no reload.
  void change_addresses(const std::function<void(config::RuntimeAddresses&)>& change);

  // Readable when a saved file waits for follow_files(). Negative if files are not watched.
  int fd() const { return watcher_ ? watcher_->fd() : -1; }
  void follow_files();

  // For the keys that only a restart applies.
  const config::Settings& started_with() const { return started_with_; }
  // Does not wait for a reload.
  ReloadState state() const;

 private:
  void conclude(const config::Loaded& loaded, std::string_view by);
  void adopt(const config::SnapshotPtr& snapshot, std::string_view by);
  void put_in_force(const config::SnapshotPtr& snapshot);
  void enforce(ActiveConfig active);

  ActiveConfigHolder& config_;
  SharedEngine& engine_;
  firewall::Firewall& firewall_;
  store::Store& store_;
  EventLog& events_;
  ManualBlocks& manual_;
  const bool observe_;
  const Follower follower_;
  const Follower address_follower_;
  const config::Settings started_with_;

  std::mutex changing_;
  std::unique_ptr<config::Watcher> watcher_;
  mutable std::mutex state_mutex_;
  ReloadState state_;
};

config::Mode mode_of(const config::Snapshot& snapshot, bool observe);

}  // namespace sipsieve::runtime
