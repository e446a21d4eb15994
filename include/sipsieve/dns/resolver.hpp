#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "sipsieve/base/wakeup.hpp"
#include "sipsieve/dns/host_table.hpp"

namespace sipsieve::dns {

// Keeps the addresses of the configuration's host names current, on a thread of its own, and saves
// them for the next start. For any thread but the capture thread.
class HostResolver {
 public:
  using Listener = std::function<void(const config::HostAddresses&)>;

  struct Report {
    HostTable::Hosts hosts;
    std::uint64_t lookups = 0;
    std::uint64_t failures = 0;
  };

  // Starts from the saved answers, and gives names that have none a moment to resolve.
  explicit HostResolver(const config::Snapshot& snapshot);

  config::HostAddresses addresses() const;

  // Calls `listener` from the resolver's thread after each change.
  void start(Listener listener);
  void stop();

  // Does not wait.
  void configure(const config::Snapshot& snapshot);
  void refresh();

  Report report() const;

 private:
  class Lookups;

  void step(Lookups& lookups, Duration patience);
  void take(const std::string& name, const HostAnswer& answer);
  void publish();

  const std::filesystem::path file_;
  Wakeup wakeup_;

  mutable std::mutex mutex_;
  HostTable table_;
  std::vector<net::Endpoint> servers_;
  bool changed_ = true;  // since publish()
  std::uint64_t lookups_ = 0;
  std::uint64_t failures_ = 0;

  Listener listener_;
  std::string saved_;
  std::jthread thread_;
};

}  // namespace sipsieve::dns
