#pragma once

#include <atomic>
#include <deque>
#include <future>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

#include "firewall/reconciler.hpp"
#include "firewall/set_update_queue.hpp"

namespace sipsieve::firewall {

// Work from a control thread. It is done a slice at a time, between verdicts.
struct WriterTask {
  enum class Kind : std::uint8_t {
    change,
    all_or_nothing,
    findings,   // `timed_elements` were seen in the kernel
    keep_sets,  // `sets` stay in the kernel, unread, in place of those of the last such task
    start,
  };
  Kind kind = Kind::change;
  std::vector<TimedElement> timed_elements;
  PlanPtr plan;
  std::set<SetId> sets;
};

struct Sockets {
  Netlink writes;
  RulesetMonitor monitor;
  Netlink dumps;
  Netlink sock_diag;
};

// The firewall's thread: it takes verdicts and jobs into the desired sets, and drives the
// reconciler.
class Writer {
 public:
  Writer(Sockets sockets, CounterReader& reader, const config::Caps& caps,
         const std::vector<TimedElement>& in_kernel);
  ~Writer();

  SetUpdateQueue& verdicts() { return verdicts_; }
  // Ready when the kernel holds the job and every verdict before it.
  std::future<Result<>> submit(WriterTask job);
  void set_gate_share(GateShare share) {
    gate_part_ = share.part;
    gate_crowded_ = share.crowded;
  }
  FirewallStats stats();
  const GateController& gate() const { return gate_; }
  const XdpAttachment& xdp() const { return xdp_; }

 private:
  struct Pending {
    WriterTask job;
    std::size_t done = 0;
    std::promise<Result<>> result;
  };

  void run();
  void take_verdicts();
  void take(const SetUpdate& verdict);
  bool advance_job();
  Result<> take_slice(Pending& pending);
  void finish_job(Result<> result);
  bool prune(Instant now);
  void publish();

  SetUpdateQueue verdicts_;
  std::atomic<double> gate_part_ = 1;
  std::atomic<bool> gate_crowded_ = false;
  std::atomic<bool> stopping_ = false;

  std::mutex mutex_;  // for these two
  std::deque<Pending> jobs_;
  FirewallStats stats_;

  DesiredSets desired_;
  BackgroundWorker background_;
  GateController gate_;
  XdpAttachment xdp_;
  Reconciler reconciler_;
  std::optional<Pending> current_;
  Instant prune_due_;
  std::uint64_t set_overflows_ = 0;
  std::uint64_t set_overflows_logged_ = 0;
  std::uint64_t queue_overflows_logged_ = 0;

  std::thread thread_;
};

}  // namespace sipsieve::firewall
