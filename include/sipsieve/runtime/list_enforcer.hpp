#pragma once

#include <atomic>
#include <filesystem>
#include <map>
#include <mutex>
#include <string>

#include "sipsieve/config/settings.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/lists/updater.hpp"
#include "sipsieve/runtime/reloader.hpp"
#include "sipsieve/runtime/shared_engine.hpp"

namespace sipsieve::runtime {

// Puts the named lists in force: blocking ones in the kernel and the engine, and trusting ones in
// the active configuration. For any thread but the capture thread.
class ListEnforcer {
 public:
  ListEnforcer(SharedEngine& engine, firewall::Firewall& firewall, Reloader& reloader,
               const std::filesystem::path& state_dir);

  // Before the kernel and capture start, so that a restart is no gap in the trust. No fetch changes
  // the configuration while the caller holds the lock.
  [[nodiscard]] std::unique_lock<std::mutex> load_trusting(const config::Settings& settings);
  // After they have, so that a long list delays no block. Returns once files and saved content are
  // in force.
  void load_all(const config::Settings& settings);
  // After a reload. It does not wait.
  void follow(const config::Settings& settings);
  // Before what it uses goes. The lists stay in the kernel.
  void stop() { updater_.stop(); }

  lists::ListUpdater& updater() { return updater_; }

 private:
  Result<> block(const std::string& name, const lists::SharedPrefixSet& addresses);
  void trust(const std::string& name, const net::PrefixSet& addresses);

  SharedEngine& engine_;
  firewall::Firewall& firewall_;
  Reloader& reloader_;
  std::atomic<bool> following_ = false;
  std::mutex trust_mutex_;
  std::mutex blocking_mutex_;
  std::map<std::string, lists::SharedPrefixSet> blocking_;
  lists::ListUpdater updater_;
};

}  // namespace sipsieve::runtime
