#include "policy/counting/breach_check.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace sipsieve::policy {
namespace {

using config::Scope;

// A sender chooses how many flows it has, so every walk over them has an end. One that is cut short
// finds too small a share, or too large an average: both favour the sender.
constexpr std::size_t kShortestWalk = 1024;
constexpr std::size_t kSampledSenders = 64;

class BreachCheck {
 public:
  BreachCheck(const Counters& counters, const Flow& flow)
      : counters_(counters),
        flow_(flow),
        sender_(counters.senders()[flow.sender]),
        now_(counters.tick()) {}

  // The widest drop first, then the longest window, then the narrowest scope.
  std::span<const Breach> find_breaches(config::Counter counter) {
    const std::size_t kind = std::to_underlying(counter);
    find_breaches_of(3 + limits::kTotal);
    find_breaches_of(limits::kTotal);
    if (kind != limits::kTotal) {
      find_breaches_of(3 + kind);
      find_breaches_of(kind);
    }
    return {breaches_.data(), breach_count_};
  }

  bool broke_alone(const Breach& breach) const { return own_share(breach) > breach.allowed; }

  bool broke_with_address(const Breach& breach) const {
    if (flow_.verified) return false;
    const Source& source = counters_.sources()[sender_.source];
    if (counters_.read(source).main_count(now_, breach.index) <= breach.allowed) return false;
    if (breach.scope == Scope::source) return true;

    std::uint64_t share = counters_.remote_share(source, group(breach.scope), breach.index);
    std::size_t steps = walk_length(breach);
    walk(counters_.senders(), &Sender::in_source, source.senders, [&](const Sender& sender) {
      walk(counters_.flows(), &Flow::in_sender, sender.flows, [&](const Flow& flow) {
        if (is_in(breach.scope, flow)) share += flow.meter.main.count(now_, breach.index);
        return --steps > 0;
      });
      return steps > 0 && share <= breach.allowed;
    });
    return share > breach.allowed;
  }

  // By the traffic that this endpoint answers for: a verified one, only for verified traffic.
  bool is_crowded(const Breach& breach) const {
    if (breach.scope == Scope::source) return false;
    const Reading sum = counters_.read(group(breach.scope));
    return (flow_.verified ? sum.side_count(now_, breach.index)
                           : sum.main_count(now_, breach.index)) > breach.allowed;
  }

  bool sent_less_than_average(const Breach& breach) const {
    std::array<Slot, kSampledSenders> senders{};
    std::size_t sender_count = 0;
    std::uint64_t sum = 0;
    std::size_t steps = 2 * kShortestWalk;
    const auto sample = [&](const Flow& flow) {
      const bool compares = is_in(breach.scope, flow) && (flow.verified || !flow_.verified);
      const std::uint32_t count =
          compares ? Counters::read(flow).main_count(now_, breach.index) : 0;
      const auto seen = std::span{senders}.first(sender_count);
      if (count > 0 && std::ranges::find(seen, flow.sender) == seen.end()) {
        senders[sender_count++] = flow.sender;
      }
      sum += count;
      return --steps > 0 && sender_count < senders.size();
    };
    if (breach.scope == Scope::system) {
      counters_.flows().visit_from(
          1, steps, [&, more = true](const Flow& flow) mutable { more = more && sample(flow); });
    } else {
      const auto link = breach.scope == Scope::device ? &Flow::in_device : &Flow::in_account;
      walk(counters_.flows(), link, group(breach.scope).flows, sample);
    }
    return own_share(breach) * sender_count < sum;
  }

 private:
  static std::size_t walk_length(const Breach& breach) {
    return kShortestWalk + 2 * std::size_t{breach.allowed};
  }

  const Group& group(Scope scope) const {
    if (scope == Scope::system) return counters_.system();
    return scope == Scope::device ? counters_.devices()[flow_.device]
                                  : counters_.accounts()[flow_.account];
  }

  // Whether another flow counts in the same device, account or system as ours.
  bool is_in(Scope scope, const Flow& other) const {
    if (scope == Scope::system) return other.counts_for_system();
    return scope == Scope::device ? other.device == flow_.device : other.account == flow_.account;
  }

  void find_breaches_of(std::size_t index) {
    const auto check = [&](Scope scope, const config::Limits& limits, const Reading& sum,
                           const Reading& own) {
      const std::uint32_t allowed = limits.allowed[index];
      if (allowed == config::kUnlimited) return;
      if (std::uint64_t{sum.main_count(now_, index)} + own.side_count(now_, index) > allowed) {
        breaches_[breach_count_++] = {scope, index, allowed};
      }
    };
    const auto check_group = [&](Scope scope) {
      check(scope, group(scope).limits, counters_.read(group(scope)), Counters::read(flow_));
    };
    if (flow_.device != kNoSlot) {
      check_group(Scope::device);
      check_group(Scope::account);
    }
    if (flow_.counts_for_source()) {
      check(Scope::source, counters_.source_limits(), counters_.read_source(flow_),
            counters_.read(sender_));
    }
    if (flow_.counts_for_system()) check_group(Scope::system);
  }

  std::uint64_t own_share(const Breach& breach) const {
    if (breach.scope == Scope::source) return counters_.read(sender_).own_count(now_, breach.index);
    std::uint64_t share = Counters::read(flow_).own_count(now_, breach.index);
    if (breach.scope == Scope::device) return share;
    std::size_t steps = walk_length(breach);
    walk(counters_.flows(), &Flow::in_sender, sender_.flows, [&](const Flow& flow) {
      if (&flow != &flow_ && is_in(breach.scope, flow)) {
        share += Counters::read(flow).own_count(now_, breach.index);
      }
      return --steps > 0;
    });
    return share;
  }

  const Counters& counters_;
  const Flow& flow_;
  const Sender& sender_;
  limits::Tick now_;
  std::array<Breach, 16> breaches_;  // four limits in each of four scopes
  std::size_t breach_count_ = 0;
};

}  // namespace

std::optional<Verdict> judge(const Counters& counters, const Flow& flow, config::Counter counter,
                             bool pause_newcomer) {
  BreachCheck trial{counters, flow};
  const std::span<const Breach> breaches = trial.find_breaches(counter);
  for (const Breach& breach : breaches) {
    if (trial.broke_alone(breach)) return Verdict{Verdict::Case::endpoint, breach};
  }
  for (const Breach& breach : breaches) {
    if (trial.broke_with_address(breach)) return Verdict{Verdict::Case::address, breach};
  }
  for (const Breach& breach : breaches) {
    if (!flow.verified && breach.scope == Scope::system && trial.is_crowded(breach)) {
      return Verdict{Verdict::Case::gate, breach};
    }
  }
  if (breaches.empty() || (!pause_newcomer && is_newcomer(counters, flow))) return std::nullopt;
  for (const Breach& breach : breaches) {
    if (trial.is_crowded(breach) && !trial.sent_less_than_average(breach)) {
      return Verdict{Verdict::Case::crowd, breach};
    }
  }
  return std::nullopt;
}

bool is_newcomer(const Counters& counters, const Flow& flow) {
  return !flow.verified && counters.read(counters.senders()[flow.sender])
                                   .own_count(counters.tick(), 3 + limits::kTotal) <= 1;
}

}  // namespace sipsieve::policy
