#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/lists/addresses.hpp"

namespace sipsieve::lists {

struct ListStatus {
  std::string name;
  config::ListAction action = config::ListAction::block;
  std::string_view source;  // file, url or apiban
  std::string origin;       // the file, or the URL's host
  ListAddresses addresses;  // in force
  // When the source last gave this content, or said that it still holds.
  std::optional<std::chrono::system_clock::time_point> fetched;
  Instant next_refresh = kNever;
  std::string last_error;  // empty once a refresh succeeds
  std::uint64_t refreshes = 0;
  std::uint64_t failures = 0;
};

class ListThread;

// Keeps the named lists fresh. Each has a thread, so that a slow server holds up no other list.
// For any thread but the capture thread.
class ListUpdater {
 public:
  // Puts a list's addresses in force, in place of its last ones. An empty set withdraws it.
  using Apply =
      std::function<Result<>(const std::string& name, config::ListAction, SharedPrefixSet)>;
  using Refreshed = std::function<void(std::vector<ListStatus>)>;

  // `folder` keeps the last good content of each list.
  ListUpdater(std::filesystem::path folder, Apply apply);
  ~ListUpdater();

  // Ends every fetch and thread for good, and leaves the lists in force.
  void stop();

  // Does not wait.
  void configure(std::span<const config::ListSettings> lists);
  // Waits until files and saved content are in force as last configured. It waits for no server.
  void wait_until_loaded();
  // Deletes what an earlier run saved for lists that are no longer configured.
  void forget_others();

  // Fetches one list now, or all if `name` is empty, and then calls `done`, from any thread. False
  // if there is no such list.
  bool refresh(std::string_view name, Refreshed done);

  std::vector<ListStatus> statuses() const;  // by name

 private:
  std::vector<std::shared_ptr<ListThread>> threads() const;

  const std::filesystem::path folder_;
  const Apply apply_;
  mutable std::mutex mutex_;
  bool stopped_ = false;
  std::map<std::string, std::shared_ptr<ListThread>, std::less<>> threads_;
};

}  // namespace sipsieve::lists
