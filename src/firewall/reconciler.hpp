#pragma once

#include <optional>
#include <string>
#include <vector>

#include "firewall/background_worker.hpp"
#include "firewall/nft/ruleset_monitor.hpp"
#include "firewall/nft/table.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/limits/throttle.hpp"

namespace sipsieve::firewall {

// Brings the kernel into line with the mirror, in steps of a fraction of a millisecond, and mends
// it after errors and other programs. It belongs to the writer's thread.
class Reconciler {
 public:
  // Elements in one transaction. A verdict waits for one such at most.
  static constexpr std::size_t kSlice = 128;

  Reconciler(NftTable table, RulesetMonitor monitor, DesiredSets& mirror, BackgroundWorker& chores);

  // Nothing is written before this.
  void start();
  bool started() const { return started_; }
  void follow(PlanPtr plan);
  const Plan& plan() const { return *plan_; }
  void set_gate_share(GateShare share, Instant now);

  // The next step writes it, once: a pass that is lost is made good by the next.
  void add_pass(const policy::Pass& pass);

  void step(Instant now);
  // Leaves the blocks as they should be, and no gate.
  void stop();

  // Nothing is left to write.
  bool settled() const;
  // Retries have not helped, and are now made only once in a while.
  bool failing() const;
  // How long `step` has nothing to do, unless there is news on `fd`.
  Duration idle_for(Instant now) const;
  int fd() const { return monitor_.fd(); }

  const FirewallStats& stats() const { return stats_; }

 private:
  enum class Rules : std::uint8_t { current, outdated, unknown };

  bool read_news();
  void renew_lease(Instant now);
  bool sets_differ() const;
  std::error_code write_rules();
  std::error_code write_elements(Instant now);
  void write_passes(Instant now);
  void close_connections();
  void recover_from(std::error_code error, Instant now);

  NftTable table_;
  RulesetMonitor monitor_;
  DesiredSets& mirror_;
  BackgroundWorker& chores_;

  PlanPtr plan_ = std::make_shared<const Plan>();
  std::set<SetId> standing_;
  std::optional<bool> may_rewrite_packets_;
  GateShare gate_share_;
  Instant share_due_;
  Instant lease_due_;

  bool started_ = false;
  Rules rules_ = Rules::unknown;
  bool audit_due_ = false;
  int failures_ = 0;
  Instant retry_at_;
  std::vector<Write> writes_;
  std::vector<policy::Pass> passes_;
  limits::Throttle pass_room_;
  FirewallStats stats_;
};

}  // namespace sipsieve::firewall
