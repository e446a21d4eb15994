#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "firewall/nft/reader.hpp"
#include "firewall/plan.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/limits/throttle.hpp"

namespace sipsieve::firewall {

// A thread for all that is too slow for the writer: the log, dumps, and walking the host's
// connections. No call waits for the work.
class BackgroundWorker {
 public:
  using AuditHandler = std::function<void(std::vector<TimedElement>)>;

  BackgroundWorker(Netlink nftables, Netlink sock_diag, CounterReader& reader,
                   AuditHandler on_audit);

  // Lines beyond a few a second are left out, and counted in the next.
  void warn(std::string line) { add_line(log::Level::warning, std::move(line)); }
  void inform(std::string line) { add_line(log::Level::info, std::move(line)); }
  // Lists every element in the kernel, and hands them to `on_audit`.
  void audit();
  // Closes the connections that these blocks, now in the kernel, have cut off.
  void close_connections_of(std::span<const Element> blocks, PlanPtr plan);

  std::uint64_t connections_closed() const { return connections_closed_; }

 private:
  static constexpr std::int64_t kLineBurst = 20;

  struct Work {
    std::vector<std::pair<log::Level, std::string>> lines;
    bool audit = false;
    std::vector<Element> blocks;
    PlanPtr plan;
  };

  void add_line(log::Level level, std::string line);
  void run(const std::stop_token& stop);
  void list_all(const std::stop_token& stop);
  void close(std::vector<Element> blocks, const Plan& plan);

  Netlink nftables_;
  Netlink sock_diag_;
  CounterReader& reader_;
  AuditHandler on_audit_;
  std::atomic<std::uint64_t> connections_closed_ = 0;

  std::mutex mutex_;
  std::condition_variable_any wake_;
  Work work_;
  limits::Throttle lines_{kLineBurst, 10s};

  std::jthread thread_;
};

}  // namespace sipsieve::firewall
