#pragma once

#include <optional>
#include <string>
#include <vector>

#include "firewall/background_worker.hpp"
#include "firewall/gate_controller.hpp"
#include "firewall/nft/ruleset_monitor.hpp"
#include "firewall/nft/table.hpp"
#include "firewall/xdp/attachment.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "sipsieve/limits/throttle.hpp"

namespace sipsieve::firewall {

// Makes the kernel's table equal to the plan and DesiredSets. It belongs to the writer's thread.
//
// Each step() reads what other programs changed, renews the gate's lease and paces, writes the
// rules if they are not current, and then writes at most kSlice elements: changes first, and
// otherwise the next part of a refill. `rules_` says how much is known of the kernel's rules.
// Outdated ones are updated in place. Unknown ones are restored whole, after which a refill adds
// every element again. A write that fails is tried again; a second failure in a row restores the
// rules, a third makes the table anew, and after that failing() holds and the rules are restored
// every half second.
//
// Invariants: the kernel is never the source of what is wanted. An element whose state there is in
// doubt is queued and written again, which is safe to repeat. Rules are written before elements, so
// an element's set exists. The gate works only while its lease is renewed, and no lease is written
// during a refill, so verified endpoints are back before the gate drops anything. XDP gets each
// write after nftables has.
class Reconciler {
 public:
  // Elements in one transaction. A verdict waits for one such at most.
  static constexpr std::size_t kSlice = 128;

  Reconciler(NftTable table, RulesetMonitor monitor, DesiredSets& desired,
             BackgroundWorker& background, GateController& gate, XdpAttachment& xdp);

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
  // How long `step` has nothing to do, unless there is input on `fd`.
  Duration idle_for(Instant now) const;
  int fd() const { return monitor_.fd(); }

  const FirewallStats& stats() const { return stats_; }

 private:
  enum class Rules : std::uint8_t { current, outdated, unknown };

  bool read_foreign_changes();
  void renew_lease(Instant now);
  void balance_gate(Instant now);
  bool sets_differ() const;
  std::error_code write_rules();
  std::error_code write_elements(Instant now);
  void write_passes(Instant now);
  void close_connections();
  void recover_from(std::error_code error, Instant now);

  NftTable table_;
  RulesetMonitor monitor_;
  DesiredSets& desired_;
  BackgroundWorker& background_;
  GateController& gate_;
  XdpAttachment& xdp_;

  PlanPtr plan_ = std::make_shared<const Plan>();
  std::set<SetId> standing_;
  std::optional<bool> may_rewrite_packets_;
  GateShare gate_share_;
  Instant share_due_;
  Instant lease_due_;
  Instant balance_due_;

  bool started_ = false;
  Rules rules_ = Rules::unknown;
  bool audit_due_ = false;
  int failures_ = 0;
  Instant retry_at_;
  std::vector<Write> writes_;
  std::vector<policy::Pass> passes_;
  limits::Throttle pass_rate_;
  FirewallStats stats_;
};

}  // namespace sipsieve::firewall
