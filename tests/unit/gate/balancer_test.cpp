#include "sipsieve/gate/balancer.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace sipsieve::gate {
namespace {

// Offers REGISTERs, and passes what each lane's pace allows.
class PacedGate {
 public:
  void limit(config::Window window, std::uint32_t allowed, double share = 1) {
    limits_.allowed.at(config::limit_index(window, config::Counter::registrations)) = allowed;
    balancer_.configure(limits_, share);
    balancer_.observe(totals_, now_);
  }

  // What each lane passed a second.
  ByLane<double> offer(const ByLane<int>& a_second, Duration span) {
    ByLane<double> rates{};
    for (const Instant end = now_ + span; now_ < end;) {
      for (const Lane lane : kLanes) {
        const double offered = a_second[lane] / 10.0;
        const auto paced = static_cast<double>(pace(lane).per_minute);
        const double passed = paced == 0 ? offered : std::min(offered, paced / 600);
        totals_[0].offered[lane] += static_cast<std::uint64_t>(offered);
        pass(passed);
        rates[lane] += passed / to_seconds(span);
      }
      now_ += Balancer::kInterval;
      history_.push_back(passed_);
      const Paces before = balancer_.paces();
      changes += balancer_.observe(totals_, now_) != before ? 1 : 0;
    }
    return rates;
  }

  // As the ceilings let a flood in before the balancer sees it.
  void burst(Lane lane, int offered, int passed) {
    totals_[0].offered[lane] += offered;
    pass(passed);
    offer({}, Balancer::kInterval);
  }

  double last_minute() const { return passed_ - history_[std::max(history_.size(), 601UL) - 601]; }
  const Pace& pace(Lane lane) const { return balancer_.paces()[0][lane]; }
  bool idle() const { return balancer_.paces() == Paces{}; }

  int changes = 0;

 private:
  void pass(double packets) {
    passed_ += packets;
    totals_[0].passed = static_cast<std::uint64_t>(passed_);
  }

  Balancer balancer_;
  config::Limits limits_;
  ByCounter<CounterTotals> totals_{};
  Instant now_{1h};
  double passed_ = 0;
  std::vector<double> history_{0};
};

ByLane<int> asking(std::initializer_list<std::pair<Lane, int>> lanes) {
  ByLane<int> rates{};
  for (const auto& [lane, rate] : lanes) rates[lane] = rate;
  return rates;
}

TEST_CASE_FIXTURE(PacedGate, "traffic within the limits is never paced") {
  limit(config::Window::per_second, 200);
  limit(config::Window::per_minute, 6000);
  offer(asking({{Lane::known, 20}, {Lane::other, 50}}), 3min);
  CHECK(changes == 0);
}

TEST_CASE_FIXTURE(PacedGate, "a flood leaves room in the minute at every moment, and gets some") {
  limit(config::Window::per_minute, 6000);
  burst(Lane::other, 10'000, 3000);
  for (int second = 0; second < 150; ++second) {
    const auto rates = offer(asking({{Lane::retransmitted, 10}, {Lane::other, 100'000}}), 1s);
    REQUIRE(rates[Lane::retransmitted] == doctest::Approx(10));
    REQUIRE(rates[Lane::other] > 4);
    REQUIRE(last_minute() < 6000 * 0.82);
  }
  CHECK(last_minute() > 6000 * 0.6);
  CHECK(changes < 60);
}

TEST_CASE_FIXTURE(PacedGate, "a better lane takes what it needs from a flood, and gives it back") {
  limit(config::Window::per_second, 1000);
  const auto both = asking({{Lane::known, 600}, {Lane::other, 100'000}});
  offer(both, 2s);
  const auto rates = offer(both, 5s);
  CHECK(rates[Lane::known] == doctest::Approx(600));
  CHECK(rates[Lane::other] == doctest::Approx(150).epsilon(0.15));

  offer(asking({{Lane::other, 100'000}}), 2s);
  CHECK(pace(Lane::other).per_minute / 60 == doctest::Approx(750).epsilon(0.11));
  offer({}, 2s);
  CHECK(idle());
}

TEST_CASE_FIXTURE(PacedGate,
                  "a flood in one lane takes nothing from above, and not all from below") {
  limit(config::Window::per_second, 1000);
  const auto demand = asking({{Lane::conversation, 200},
                              {Lane::known, 100'000},
                              {Lane::proved, 30},
                              {Lane::retransmitted, 30},
                              {Lane::other, 50'000}});
  offer(demand, 2s);
  const auto rates = offer(demand, 5s);
  CHECK(rates[Lane::conversation] == doctest::Approx(200));
  CHECK(rates[Lane::proved] == doctest::Approx(30));
  CHECK(rates[Lane::retransmitted] == doctest::Approx(30));
  CHECK(std::reduce(rates.begin(), rates.end()) <= 1000);
  CHECK(pace(Lane::known).lots == kAllLots);
}

TEST_CASE_FIXTURE(PacedGate, "the lottery leaves a flood a little more than its pace") {
  limit(config::Window::per_second, 1000, 0.5);
  offer(asking({{Lane::other, 100'000}}), 3s);
  CHECK(pace(Lane::other).per_minute / 60 == 375);
  CHECK(100'000.0 * pace(Lane::other).lots / kAllLots == doctest::Approx(450).epsilon(0.05));

  offer(asking({{Lane::other, 700}}), 3s);
  CHECK(pace(Lane::other).per_minute > 0);
  CHECK(pace(Lane::other).lots == kAllLots);
}

}  // namespace
}  // namespace sipsieve::gate
