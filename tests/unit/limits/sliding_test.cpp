#include "sipsieve/limits/sliding.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <random>
#include <vector>

namespace sipsieve::limits {

TEST_CASE("a tally lies between the true counts of nine tenths of a window and of the whole") {
  for (unsigned seed = 0; seed < 30; ++seed) {
    std::mt19937 random{seed};
    Tally::Pool pool{1};
    Tally tally;
    Ticker ticker;
    std::array<std::vector<Instant>, 3> sent;
    Instant now{Duration{random()}};
    int wrong = 0;
    for (int i = 0; i < 1500; ++i) {
      const Duration longest_gap =
          std::array<Duration, 4>{1ms, 40ms, 700ms, 9s}[(seed + i / 300) % 4];
      now += random() % 3 == 0 ? longest_gap / 10
                               : longest_gap * static_cast<int>(random() % 1000) / 1000;
      const std::size_t kind = random() % 3;
      ticker.advance(now);
      tally.add(ticker.tick(), kind, pool);
      sent[kind].push_back(now);
      if (kind != kTotal) sent[kTotal].push_back(now);
      for (std::size_t index = 0; index < kCounts; ++index) {
        const Duration window = index < 3 ? 1s : 60s;
        const auto& times = sent[index % 3];
        const auto at_most = times.end() - std::ranges::upper_bound(times, now - window);
        const auto at_least = times.end() - std::ranges::lower_bound(times, now - window * 9 / 10);
        const std::int64_t count = tally.count(ticker.tick(), index);
        wrong += count > at_most || count < at_least || count != tally.latest(index) ? 1 : 0;
      }
    }
    CAPTURE(seed);
    CHECK(wrong == 0);
  }
}

TEST_CASE("a share can be moved between tallies and still slides out on time") {
  Tally::Pool pool{2};
  Tally share;
  Tally whole;
  for (int i = 0; i < 500; ++i) share.add(5, 0, pool);
  whole.add(8, 1, pool);
  whole.add(9, share.bins(9), pool);
  CHECK(whole.count(14, kTotal) == 501);
  CHECK(whole.count(15, kTotal) == 1);
  whole.subtract(10, share.bins(10));
  CHECK(whole.count(10, 3 + kTotal) == 1);
  CHECK(whole.count(10, 0) == 0);
}

TEST_CASE("with no wide bins left a tally counts too few, until some are given back") {
  Tally::Pool pool{1};
  Tally first;
  Tally second;
  for (int i = 0; i < 100; ++i) {
    first.add(1, 0, pool);
    second.add(1, 0, pool);
  }
  CHECK(first.count(1, 0) == 100);
  CHECK(second.count(1, 0) == 63);
  first.clear();
  second.add(1, 0, pool);
  CHECK(second.count(1, 0) == 64);
}

TEST_CASE("a jump that would wrap the ticks brings back no count") {
  Tally::Pool pool{1};
  Tally tally;
  Ticker ticker;
  ticker.advance(Instant{});
  tally.add(ticker.tick(), 0, pool);
  ticker.advance(Instant{kTick * (std::int64_t{1} << 32)});
  CHECK(tally.empty(ticker.tick()));
}

TEST_CASE("the start of a bin lies in that bin") {
  Ticker ticker;
  ticker.advance(Instant{1h});
  ticker.advance(Instant{1h + 7777ms});
  for (const std::size_t index : {0, 3}) {
    for (std::size_t age = 0; age < kBins; ++age) {
      CHECK(ticker.age_of(index, ticker.start_of(index, age)) == age);
      CHECK(ticker.age_of(index, ticker.start_of(index, age) - 1ns) == age + 1);
    }
  }
}

}  // namespace sipsieve::limits
