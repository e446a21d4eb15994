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
  BreachCheck(const FlowTable& table, const Flow& flow)
      : table_(table), flow_(flow), sender_(table.senders()[flow.sender]), now_(table.tick()) {}

  // The widest drop first, then the longest window, then the narrowest scope.
  Breaches find(config::Counter counter, bool skip_totals) const {
    Breaches found;
    const auto in_both_windows = [&](config::Counter which) {
      find_in(config::Window::per_minute, which, found);
      find_in(config::Window::per_second, which, found);
    };
    if (!skip_totals) in_both_windows(config::Counter::total_packets);
    if (counter != config::Counter::total_packets) in_both_windows(counter);
    return found;
  }

  std::uint64_t endpoint_share(const Breach& breach) const {
    std::uint64_t share = 0;
    visit_own(breach, [&](const SenderReading& part) {
      share += part.own_count(now_, breach.limit.index());
    });
    return share;
  }

  std::uint64_t address_share(const Breach& breach) const {
    if (flow_.verified) return 0;
    const std::size_t index = breach.limit.index();
    const std::uint32_t in_all = table_.read(source()).counted.count(now_, index);
    if (breach.limit.scope == Scope::source || in_all <= breach.allowed()) return in_all;
    std::uint64_t share = table_.remote_share(source(), group(breach), index);
    std::size_t steps = walk_length(breach);
    walk(table_.senders(), &Sender::in_source, source().senders, [&](const Sender& sender) {
      walk(table_.flows(), &Flow::in_sender, sender.flows, [&](const Flow& flow) {
        if (is_alike(flow, breach)) share += flow.meter.counted.count(now_, index);
        return --steps > 0;
      });
      return steps > 0 && share <= breach.allowed();
    });
    return share;
  }

  bool is_crowded(const Breach& breach) const {
    return breach.limit.scope != Scope::source &&
           crowd(breach).count(now_, breach.limit.index()) > breach.allowed();
  }

  bool sent_less_than_average(const Breach& breach) const {
    std::array<Slot, kSampledSenders> senders{};
    std::size_t sender_count = 0;
    std::uint64_t sum = 0;
    std::size_t steps = 2 * kShortestWalk;
    const auto sample = [&](const Flow& flow) {
      const bool compares = is_alike(flow, breach) && (flow.verified || !flow_.verified);
      const std::uint32_t count =
          compares ? FlowTable::read(flow).counted.count(now_, breach.limit.index()) : 0;
      const auto seen = std::span{senders}.first(sender_count);
      if (count > 0 && std::ranges::find(seen, flow.sender) == seen.end()) {
        senders[sender_count++] = flow.sender;
      }
      sum += count;
      return --steps > 0 && sender_count < senders.size();
    };
    if (breach.limit.scope == Scope::system) {
      table_.flows().visit_from(
          1, steps, [&, more = true](const Flow& flow) mutable { more = more && sample(flow); });
    } else {
      const auto link = breach.limit.scope == Scope::device ? &Flow::in_device : &Flow::in_account;
      walk(table_.flows(), link, group(breach).flows, sample);
    }
    return endpoint_share(breach) * sender_count < sum;
  }

  // Of those who answer for the breach.
  limits::Bins bins(const Breach& breach) const {
    limits::Bins sum{};
    if (breach.by == Breach::By::endpoint) {
      visit_own(breach, [&](const SenderReading& part) { part.add_bins_to(sum, now_); });
    } else if (breach.by != Breach::By::address) {
      crowd(breach).add_bins_to(sum, now_);
    } else if (breach.limit.scope == Scope::source) {
      table_.read(source()).counted.add_bins_to(sum, now_);
    } else {
      sum = table_.share_of(source(), breach.limit.scope, flow_);
    }
    return sum;
  }

 private:
  static std::size_t walk_length(const Breach& breach) {
    return kShortestWalk + 2 * std::size_t{breach.allowed()};
  }
  const Source& source() const { return table_.sources()[sender_.source]; }
  const Group& group(const Breach& breach) const {
    return table_.group_of(flow_, breach.limit.scope);
  }
  bool is_alike(const Flow& other, const Breach& breach) const {
    return share_group(other, flow_, breach.limit.scope);
  }

  // The traffic that this endpoint answers for: a verified one, only for verified traffic.
  CountSeries crowd(const Breach& breach) const {
    const GroupReading sum = table_.read(group(breach));
    return flow_.verified ? sum.verified : sum.counted;
  }

  void find_in(config::Window window, config::Counter counter, Breaches& found) const {
    const std::size_t index = config::limit_index(window, counter);
    const auto check = [&](Scope scope, const config::Limits& limits, const CountSeries& sum,
                           const SenderReading& own) {
      const std::uint32_t allowed = limits.allowed[index];
      if (allowed == config::kUnlimited) return;
      if (std::uint64_t{sum.count(now_, index)} + own.withdrawn.count(now_, index) > allowed) {
        found.push_back({.limit = {scope, window, counter}, .limits = &limits});
      }
    };
    const auto check_group = [&](Scope scope) {
      const Group& group = table_.group_of(flow_, scope);
      check(scope, group.limits, table_.read(group).counted, FlowTable::read(flow_));
    };
    if (flow_.device != kNoSlot) {
      check_group(Scope::device);
      check_group(Scope::account);
    }
    if (flow_.counts_for_source()) {
      check(Scope::source, table_.source_limits(), table_.read_source(flow_).counted,
            table_.read(sender_));
    }
    if (flow_.counts_for_system()) check_group(Scope::system);
  }

  // The parts of what this endpoint sent in the breach's scope.
  template <typename Visit>
  void visit_own(const Breach& breach, const Visit& visit) const {
    if (breach.limit.scope == Scope::source) return visit(table_.read(sender_));
    visit(FlowTable::read(flow_));
    if (breach.limit.scope == Scope::device) return;
    std::size_t steps = walk_length(breach);
    walk(table_.flows(), &Flow::in_sender, sender_.flows, [&](const Flow& flow) {
      if (&flow != &flow_ && is_alike(flow, breach)) visit(FlowTable::read(flow));
      return --steps > 0;
    });
  }

  const FlowTable& table_;
  const Flow& flow_;
  const Sender& sender_;
  limits::Tick now_;
};

}  // namespace

std::optional<Breach> find_breach(const FlowTable& table, const Flow& flow, config::Counter counter,
                                  BreachOptions options) {
  const BreachCheck check{table, flow};
  const Breaches breaches = check.find(counter, options.skip_totals);
  const auto laid_to = [](Breach breach, Breach::By by, std::uint64_t sent) {
    breach.by = by;
    breach.sent = sent;
    return breach;
  };
  for (const Breach& breach : breaches) {
    const std::uint64_t sent = check.endpoint_share(breach);
    if (sent > breach.allowed()) return laid_to(breach, Breach::By::endpoint, sent);
  }
  for (const Breach& breach : breaches) {
    const std::uint64_t sent = check.address_share(breach);
    if (sent > breach.allowed()) return laid_to(breach, Breach::By::address, sent);
  }
  for (const Breach& breach : breaches) {
    if (!flow.verified && breach.limit.scope == Scope::system && check.is_crowded(breach)) {
      return laid_to(breach, Breach::By::gate, 0);
    }
  }
  if (breaches.empty() || (!options.pause_newcomer && is_newcomer(table, flow)))
    return std::nullopt;
  for (const Breach& breach : breaches) {
    if (check.is_crowded(breach) && !check.sent_less_than_average(breach)) {
      return laid_to(breach, Breach::By::crowd, check.endpoint_share(breach));
    }
  }
  return std::nullopt;
}

Breaches own_breaches(const FlowTable& table, const Flow& flow, config::Counter counter) {
  const BreachCheck check{table, flow};
  Breaches own;
  for (Breach breach : check.find(counter, false)) {
    breach.sent = check.endpoint_share(breach);
    if (breach.sent > breach.allowed()) own.push_back(breach);
  }
  return own;
}

Instant room_at(const FlowTable& table, const Flow& flow, const Breach& breach, Instant now) {
  const std::size_t index = breach.limit.index();
  const Duration window = config::length(breach.limit.window);
  const auto bins = BreachCheck{table, flow}.bins(breach)[index];
  // From the newest: the first bin that does not fit must slide out, with all before it.
  std::uint64_t kept = 0;
  for (std::size_t age = 0; age < limits::kBins; ++age) {
    kept += bins[age];
    if (kept >= breach.allowed()) return table.ticker().start_of(index, age) + window;
  }
  // The other nodes counted the rest, at times that are not known here.
  return now + window / limits::kBins;
}

bool is_newcomer(const FlowTable& table, const Flow& flow) {
  return !flow.verified &&
         table.read(table.senders()[flow.sender]).own_count(table.tick(), kMinuteTotal) <= 1;
}

}  // namespace sipsieve::policy
