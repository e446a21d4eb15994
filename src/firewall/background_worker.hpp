#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "firewall/nft/reader.hpp"
#include "firewall/plan.hpp"

namespace sipsieve::firewall {

// A thread for all that is too slow for the writer: the log, dumps, and walking the host's
// connections. No call waits for the work.
class BackgroundWorker {
 public:
  using Findings = std::function<void(std::vector<TimedElement>)>;

  BackgroundWorker(Netlink nftables, Netlink sock_diag, Reader& reader, Findings on_findings);

  // Lines beyond a few a second are left out, and counted in the next.
  void warn(std::string line);
  // Lists every element in the kernel, and hands them to `on_findings`.
  void audit();
  // Closes the connections that these blocks, now in the kernel, have cut off.
  void close_connections_of(std::span<const Element> blocks, PlanPtr plan);

  std::uint64_t connections_closed() const { return connections_closed_; }

 private:
  struct Work {
    std::vector<std::string> lines;
    bool audit = false;
    std::vector<Element> blocks;
    PlanPtr plan;
  };

  void run(const std::stop_token& stop);
  void list_all(const std::stop_token& stop);
  void close(std::vector<Element> blocks, const Plan& plan);

  Netlink nftables_;
  Netlink sock_diag_;
  Reader& reader_;
  Findings on_findings_;
  std::atomic<std::uint64_t> connections_closed_ = 0;

  std::mutex mutex_;
  std::condition_variable_any wake_;
  Work work_;
  Instant quota_renewed_;
  int lines_logged_ = 0;
  std::uint64_t lines_left_out_ = 0;

  std::jthread thread_;
};

}  // namespace sipsieve::firewall
