#include "sipsieve/gate/balancer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sipsieve/gate/ceilings.hpp"

namespace sipsieve::gate {
namespace {

using config::Counter;
using config::Window;

constexpr std::array kGateCounters{Counter::registrations, Counter::invites,
                                   Counter::total_packets};

// Of the limit, each lane gets this whatever the better ones ask for.
constexpr double kLeastPart = 0.05;
// A lane is flooded when it asks for more than twice its rate, and for this many packets a second.
constexpr double kLeastFlood = 1000;
// A flood is nearly all forged, so it leaves more room for a burst in the better lanes.
constexpr int kPercentOffAFlood = 5;
// The lottery lets a little more through than the pace, which then has the last word.
constexpr double kLotsToSpare = 1.2;

bool is_near(double a, double b, double tolerance) {
  return std::abs(a - b) <= std::max(a, b) * tolerance;
}

// Each change fills the lane's bucket again.
bool is_worth_changing(const Pace& from, const Pace& to) {
  return !is_near(static_cast<double>(from.per_minute), static_cast<double>(to.per_minute), 0.1) ||
         !is_near(from.lots, to.lots, 0.25);
}

// Only these hold forged sources alone, and the daemon must read every packet of the others.
bool has_lottery(Lane lane) { return lane == Lane::connection || lane == Lane::other; }

template <typename Readings>
void forget_before(Readings& readings, Instant start) {
  while (readings.size() > 1 && readings[1].at <= start) readings.pop_front();
}

}  // namespace

Lottery lottery_of(const Paces& paces, std::uint32_t seed) {
  Lottery lottery{seed, paces.back()[Lane::connection].lots};
  std::ranges::transform(paces, lottery.lots_for_datagrams.begin(),
                         [](const ByLane<Pace>& lanes) { return lanes[Lane::other].lots; });
  return lottery;
}

void Balancer::configure(const config::Limits& limits, double share) {
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    if (limits.allowed.at(index) == limits_.allowed.at(index)) continue;
    // The kernel counts this one from zero too.
    const auto counter = std::to_underlying(config::counter_of(index));
    histories_.at(counter) = {};
    paces_.at(counter) = {};
  }
  limits_ = limits;
  share_ = share;
}

const Paces& Balancer::observe(const ByCounter<CounterTotals>& totals, Instant now) {
  for (const Counter counter : kGateCounters) {
    auto& [second, minute] = histories_.at(std::to_underlying(counter));
    second.push_back({now, totals.at(std::to_underlying(counter))});
    if (minute.empty() || now - minute.back().at >= 1s) minute.push_back(second.back());
    forget_before(second, now - 1s);
    forget_before(minute, now - 1min);
    if (second.size() > 1) balance(counter);
  }
  return paces_;
}

double Balancer::allowed(Window window, Counter counter) const {
  const std::uint32_t limit = limits_.allowed.at(config::limit_index(window, counter));
  return limit == config::kUnlimited ? std::numeric_limits<double>::infinity() : limit * share_;
}

// The rate that can go on from now without any window passing that percentage of its limit.
Balancer::Room Balancer::room_below(int percent, Counter counter) const {
  const auto& [second, minute] = histories_.at(std::to_underlying(counter));
  const Reading& now = second.back();
  const auto passed_since = [&](const Reading& then) {
    return static_cast<double>(now.totals.passed - then.totals.passed);
  };
  const double in_a_second = allowed(Window::per_second, counter) * percent / 100;
  const double in_a_minute = allowed(Window::per_minute, counter) * percent / 100;
  double paced = in_a_minute / 60;
  for (std::size_t i = 1; i < minute.size(); ++i) {
    const double until_it_leaves = to_seconds(minute[i].at + 1min - now.at);
    paced = std::min(paced, (in_a_minute - passed_since(minute[i - 1])) / until_it_leaves);
  }
  const double used = passed_since(minute.front());
  const double at_once = in_a_minute * (percent - kPacedPercent) / percent - used;
  return {std::min(in_a_second, std::max(paced, at_once)),
          std::min(in_a_second, in_a_minute - used) / 4, std::min(in_a_second, paced)};
}

void Balancer::balance(Counter counter) {
  const auto& second = histories_.at(std::to_underlying(counter)).second;
  const auto asked_since = [&](const Reading& then, Lane lane, Duration at_least) {
    return static_cast<double>(second.back().totals.offered[lane] - then.totals.offered[lane]) /
           to_seconds(std::max(second.back().at - then.at, at_least));
  };
  const double least = kLeastPart * std::min(allowed(Window::per_second, counter),
                                             allowed(Window::per_minute, counter) / 60);
  if (std::isinf(least)) return;

  const auto demand_of = [&](Lane lane) { return asked_since(second.front(), lane, 1s); };
  double owed_below = 0;
  for (const Lane lane : kLanes) owed_below += std::min(demand_of(lane), least);

  double used_above = 0;
  for (const Lane lane : kLanes) {
    const double demand = demand_of(lane);
    owed_below -= std::min(demand, least);
    Room room = room_below(kCeilings[lane], counter);
    const bool flooded = demand > kLeastFlood && demand > 2 * room.rate;
    if (flooded) {
      const Room less = room_below(kCeilings[lane] - kPercentOffAFlood, counter);
      room = {has_lottery(lane) ? less.even_rate : less.rate};
    }
    const double rate = std::max(least, room.rate - used_above - owed_below);
    used_above += std::min(demand, rate);

    Pace& pace = paces_.at(std::to_underlying(counter))[lane];
    Pace next;
    if (demand > (pace.per_minute == 0 ? rate : rate / 2)) {
      const bool shallow = lane == Lane::other && demand > 2 * rate;
      next.per_minute = static_cast<std::uint64_t>(std::max(1.0, std::round(rate * 60)));
      next.burst = static_cast<std::uint32_t>(std::max({1.0, rate / 10, shallow ? 0 : room.burst}));
    }
    if (flooded && has_lottery(lane)) {
      // At its start, a flood has yet to fill the last second.
      const double flood =
          std::max(demand, asked_since(second[second.size() - 2], lane, kInterval));
      next.lots = static_cast<std::uint32_t>(std::ceil(kAllLots * kLotsToSpare * rate / flood));
    }
    if (is_worth_changing(pace, next)) pace = next;
  }
}

}  // namespace sipsieve::gate
