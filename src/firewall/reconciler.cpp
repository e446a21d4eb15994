#include "firewall/reconciler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sipsieve/gate/ceilings.hpp"

namespace sipsieve::firewall {
namespace {

// The gate works only while its lease is renewed, so a crash opens it too.
constexpr Duration kLease = 2500ms;
constexpr Duration kRenewEvery = 500ms;

constexpr Duration kShareEvery = 1s;
constexpr double kShareTolerance = 0.05;

// After one failure the same is tried again, after two the rules are restored, after three the
// table is made anew, and from then on the rules are restored once in a while.
constexpr int kFailuresToRestore = 2;
constexpr int kFailuresToRecreate = 3;
constexpr Duration kRetryEvery = 500ms;

// Longer than the 4 s between a request's later retransmissions.
constexpr Duration kPassLasts = 4500ms;
// The kernel frees a pass up to 5 s after its end, and this rate keeps its sets from filling.
constexpr std::int64_t kPassesASecond = kMostPasses / 16;

constexpr std::array kTransports{net::Transport::udp, net::Transport::tcp};

bool cuts_connections(const Write& write) {
  const SetId& set = write.timed.element.set;
  return write.op != Write::WriteOp::erase &&
         (set.role == SetRole::closing || set.role == SetRole::manual ||
          set.role == SetRole::listed ||
          (set.role == SetRole::address && set.drops == policy::Drops::all &&
           set.covers(net::Transport::tcp)));
}

}  // namespace

Reconciler::Reconciler(NftTable table, RulesetMonitor monitor, DesiredSets& desired,
                       BackgroundWorker& background, GateController& gate, XdpAttachment& xdp)
    : table_(std::move(table)),
      monitor_(std::move(monitor)),
      desired_(desired),
      background_(background),
      gate_(gate),
      xdp_(xdp),
      pass_rate_(kPassesASecond, 1s) {}

void Reconciler::start() { started_ = true; }

void Reconciler::follow(PlanPtr plan) {
  rules_ = std::max(rules_, plan->enforce == plan_->enforce ? Rules::outdated : Rules::unknown);
  plan_ = std::move(plan);
  standing_ = standing_sets(*plan_);
  gate_.configure(plan_->gate, gate_share_.part);
  xdp_.follow(plan_);
  balance_due_ = {};
  retry_at_ = {};
}

void Reconciler::set_gate_share(GateShare share, Instant now) {
  const double old = gate_share_.part;
  const bool turns = share.crowded != gate_share_.crowded;
  const bool worth_it =
      share.part >= 1 ? old < 1 : turns || std::abs(share.part - old) > old * kShareTolerance;
  if (!worth_it || (now < share_due_ && !(turns && share.crowded))) return;
  gate_share_ = share;
  gate_.configure(plan_->gate, gate_share_.part);
  share_due_ = now + kShareEvery;
  rules_ = std::max(rules_, Rules::outdated);
}

bool Reconciler::settled() const {
  return !started_ || (rules_ == Rules::current && !desired_.has_changes() &&
                       !desired_.refilling() && xdp_.settled());
}

bool Reconciler::failing() const { return failures_ > kFailuresToRecreate; }

Duration Reconciler::idle_for(Instant now) const {
  if (monitor_.unfinished()) return 0s;
  if (!started_) return kRenewEvery;
  return std::max(settled() ? std::min(lease_due_, balance_due_) : retry_at_, now) - now;
}

void Reconciler::add_pass(const policy::Pass& pass) {
  if (!started_ || !plan_->enforce) return;
  if (passes_.size() < NftTransaction::kMostElements && pass_rate_.admit(Clock::now())) {
    passes_.push_back(pass);
  } else {
    ++stats_.passes_refused;
  }
}

void Reconciler::step(Instant now) {
  read_foreign_changes();
  if (!started_ || now < retry_at_) return;
  renew_lease(now);
  balance_gate(now);
  xdp_.step(now);
  std::error_code error = write_rules();
  if (!error) error = write_elements(now);
  if (!error) write_passes(now);
  if (error) {
    recover_from(error, now);
  } else if (failures_ > 0 && settled()) {
    if (failing()) background_.warn("the kernel takes changes to the table inet sipsieve again");
    failures_ = 0;
    stats_.in_sync = true;
  }
}

void Reconciler::stop() {
  if (!started_) return;
  lease_due_ = balance_due_ = kNever;
  gate_.pause();
  for (const auto transport : kTransports) desired_.set({Element::lease(transport), kAbsent});
  while (!settled() && !failing()) step(Clock::now());
}

bool Reconciler::read_foreign_changes() {
  const ForeignChanges changes = monitor_.read();
  if (changes.empty() || !plan_->enforce) return false;
  for (const Element& element : changes.elements) desired_.doubt(element);
  if (changes.anything) {
    rules_ = Rules::unknown;
    audit_due_ = true;
  }
  retry_at_ = {};
  if (changes.certain) {
    ++stats_.repairs;
    background_.warn(fmt::format("{} changed the table inet sipsieve: repaired it",
                                 changes.program.empty() ? "another program" : changes.program));
  } else {
    background_.warn(
        "nftables changed faster than could be followed: repaired the table inet sipsieve");
  }
  return true;
}

// An empty table gets its gate last, when the verified endpoints are back.
void Reconciler::renew_lease(Instant now) {
  if (now < lease_due_ || desired_.refilling()) return;
  lease_due_ = now + kRenewEvery;
  if (plan_->gate == config::Limits{}) return;
  for (const auto transport : kTransports) {
    const TimedElement lease{Element::lease(transport), now + kLease};
    if (rules_ == Rules::unknown) {
      desired_.adopt(lease);
    } else {
      desired_.set(lease);
    }
  }
}

void Reconciler::balance_gate(Instant now) {
  if (now < balance_due_) return;
  const bool has_gate = plan_->enforce && plan_->gate != config::Limits{};
  balance_due_ = now + (has_gate ? gate::Balancer::kInterval : kRenewEvery);
  if (has_gate && gate_.observe(table_.counters(), xdp_.drops(), now)) {
    rules_ = std::max(rules_, Rules::outdated);
  }
  const bool works = has_gate && rules_ != Rules::unknown && !desired_.refilling();
  if (!works) gate_.pause();
  xdp_.set_lottery(gate_.lottery(), works ? now + kLease : kAbsent);
  for (const net::Prefix& sender : xdp_.take_retransmitters()) {
    desired_.set_and_track(
        {Element::of(SetRole::retransmitted, sender), now + gate::kRetransmittedFor});
  }
}

bool Reconciler::sets_differ() const {
  const auto& wanted = desired_.sets();
  return std::ranges::any_of(wanted,
                             [&](const auto& set) { return !table_.sets().contains(set.first); }) ||
         std::ranges::any_of(table_.sets(), [&](const SetId& set) {
           return !wanted.contains(set) && !standing_.contains(set);
         });
}

std::error_code Reconciler::write_rules() {
  if (!plan_->enforce) {
    const auto error = rules_ == Rules::unknown ? table_.remove() : std::error_code{};
    if (!error) rules_ = Rules::current;
    return error;
  }
  if (rules_ == Rules::current && !sets_differ()) return {};

  if (!may_rewrite_packets_) may_rewrite_packets_ = table_.may_rewrite_packets();
  RulesetState state{{}, gate_share_, *may_rewrite_packets_, gate_.paces(), gate_.lottery().seed};
  for (const auto& [set, size] : desired_.sets()) state.sets_in_use.insert(set);
  Ruleset ruleset = make_ruleset(*plan_, state);

  if (rules_ != Rules::unknown) {
    // An update that fails may have been made in part.
    const auto error = table_.update(std::move(ruleset));
    rules_ = error ? Rules::unknown : Rules::current;
    return error;
  }
  const bool may_hold_strays = audit_due_ && table_.exists();
  const auto error = failures_ == kFailuresToRecreate ? table_.recreate(std::move(ruleset))
                                                      : table_.restore(std::move(ruleset));
  if (error) return error;
  rules_ = Rules::current;
  audit_due_ = false;
  desired_.begin_refill();
  if (may_hold_strays) background_.audit();
  return {};
}

std::error_code Reconciler::write_elements(Instant now) {
  writes_.clear();
  desired_.take_changes(writes_, kSlice, now);
  const std::size_t changes = writes_.size();
  // A verdict goes alone, but a steady stream of other changes must not starve a refill.
  if (changes == 0 || changes == kSlice) desired_.take_refill(writes_, kSlice, now);
  if (!plan_->enforce) return {};

  const auto error = writes_.empty() ? std::error_code{} : table_.write(writes_, Clock::now());
  xdp_.write(writes_);
  if (error) {
    for (const Write& write : writes_) desired_.doubt(write.timed.element);
    return error;
  }
  stats_.updates += std::ranges::count_if(
      writes_, [](const Write& write) { return write.timed.element.set.role != SetRole::lease; });
  writes_.resize(changes);
  close_connections();
  return {};
}

// In a transaction of their own, so that a full set cannot hold up a block.
void Reconciler::write_passes(Instant now) {
  if (passes_.empty()) return;
  const bool written = plan_->enforce && !table_.write(passes_, now + kPassLasts, now);
  (written ? stats_.passes : stats_.passes_refused) += passes_.size();
  passes_.clear();
}

void Reconciler::close_connections() {
  std::vector<Element> blocks;
  for (const Write& write : writes_) {
    if (cuts_connections(write)) blocks.push_back(write.timed.element);
  }
  if (!blocks.empty()) background_.close_connections_of(blocks, plan_);
}

void Reconciler::recover_from(std::error_code error, Instant now) {
  if (read_foreign_changes()) return;  // the table was taken from under this write
  ++failures_;
  // One failure is ordinary: an element can expire in the middle of its replacement.
  if (failures_ < kFailuresToRestore) return;
  rules_ = Rules::unknown;
  ++stats_.netlink_errors;
  stats_.last_error =
      fmt::format("the kernel refused a change to the table inet sipsieve: {}", error.message());
  if (failures_ <= kFailuresToRecreate + 1) background_.warn(stats_.last_error);
  if (failing()) {
    stats_.in_sync = false;
    retry_at_ = now + kRetryEvery;
  }
}

}  // namespace sipsieve::firewall
