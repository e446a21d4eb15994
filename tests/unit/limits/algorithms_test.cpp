#include <doctest/doctest.h>

#include <vector>

#include "sipsieve/limits/buckets.hpp"
#include "sipsieve/limits/concurrency.hpp"
#include "sipsieve/limits/fixed_window.hpp"

namespace sipsieve::limits {
namespace {

constexpr Instant kStart{1000h + 123ms};

template <typename Algorithm, typename Time>
int passing(Algorithm& algorithm, const typename Algorithm::Limit& limit, Time now) {
  int passed = 0;
  while (passed < 1000 && algorithm.take(limit, now).allowed) ++passed;
  return passed;
}

}  // namespace

TEST_CASE("a Kazoo bucket gives 100, none at 0.9 s and 10 at 1 s") {
  const LumpBucket::Limit limit{100, 10, 1s};
  LumpBucket bucket;
  CHECK(passing(bucket, limit, kStart) == 100);
  CHECK(bucket.take(limit, kStart + 900ms).retry_after == 100ms);
  CHECK(bucket.take(limit, kStart + 900ms, 25).retry_after == 2100ms);
  CHECK(bucket.take(limit, kStart + 900ms, 101).retry_after == Duration::max());
  CHECK(passing(bucket, limit, kStart + 1s) == 10);
  CHECK_FALSE(bucket.idle(limit, kStart + 10s));
  CHECK(bucket.idle(limit, kStart + 11s));
  CHECK(passing(bucket, limit, kStart + 1000h) == 100);
}

TEST_CASE("a Dataverse bucket of 120 an hour gives 120, and one more after 30 s") {
  const EvenBucket::Limit limit{120, 1h};
  EvenBucket bucket;
  CHECK(passing(bucket, limit, kStart) == 120);
  CHECK(bucket.take(limit, kStart + 10s).retry_after == 20s);
  CHECK(passing(bucket, limit, kStart + 30s) == 1);
  CHECK(bucket.take({0, 1h}, kStart + 5h).retry_after == Duration::max());
}

TEST_CASE("an even bucket loses no fraction of a token") {
  const EvenBucket::Limit limit{7, 1h};
  EvenBucket bucket;
  int passed = 0;
  for (Duration at{}; at <= 3h; at += 1s) passed += passing(bucket, limit, kStart + at);
  CHECK(passed == 7 + 21);
}

TEST_CASE("an even bucket keeps what was spent when its limit changes") {
  EvenBucket bucket;
  bucket.spend({10, 1h}, kStart, 4);
  CHECK(bucket.remaining({6, 1min}, kStart) == 2);
  CHECK(bucket.remaining({3, 1min}, kStart) == 0);
  CHECK(bucket.remaining({3, 1min}, kStart + 20s) == 1);
}

TEST_CASE("a SONATA limit of 6 in 60 s drains from the first request") {
  const EvenBucket::Limit limit{6, 60s};
  EvenBucket bucket;
  for (const int remaining : {5, 4, 3, 2, 1, 0}) {
    CHECK(bucket.take(limit, kStart).remaining == remaining);
  }
  CHECK_FALSE(bucket.take(limit, kStart).allowed);
  CHECK_FALSE(bucket.take(limit, kStart + 9s).allowed);
  const Decision at_10 = bucket.take(limit, kStart + 10s);
  CHECK((at_10.allowed && at_10.remaining == 0));
  const Decision at_40 = bucket.take(limit, kStart + 40s);
  CHECK((at_40.allowed && at_40.remaining == 2));
}

TEST_CASE("a leaky bucket delays within its burst and refuses past it") {
  LeakyBucket bucket;
  for (const Duration delay : {0ms, 500ms, 1000ms}) {
    CHECK(bucket.take({2, 10}, kStart).delay == delay);
  }
  for (const int burst : {0, 1, 2}) {
    LeakyBucket fresh;
    CHECK(passing(fresh, {2, burst}, kStart) == burst + 1);
    const Duration wait = fresh.take({2, burst}, kStart).retry_after;
    CHECK_FALSE(fresh.take({2, burst}, kStart + wait - 1ms).allowed);
    CHECK(fresh.take({2, burst}, kStart + wait).allowed);
  }
}

TEST_CASE("a sender at exactly the rate of a leaky bucket is never refused") {
  LeakyBucket bucket;
  int passed = 0;
  for (int i = 0; i < 500; ++i) passed += passing(bucket, {10, 0}, kStart + i * 100ms);
  CHECK(passed == 500);
}

TEST_CASE("a fixed window is aligned to the epoch and does not count refusals") {
  const FixedWindow::Limit limit{3, 1min};
  FixedWindow window;
  CHECK(passing(window, limit, Duration{10h + 50s}) == 3);
  CHECK(window.take(limit, 10h + 59s).retry_after == 1s);
  CHECK(window.used(limit, 10h + 59s) == 3);
  CHECK(passing(window, limit, Duration{10h + 60s}) == 3);
}

TEST_CASE("connections past conn are delayed, and past the burst refused") {
  const Concurrency limit{2, 8, 1s};
  std::vector<std::int64_t> delays;
  for (int in_progress = 0; limit.admit(in_progress).allowed; ++in_progress) {
    delays.push_back(limit.admit(in_progress).delay / 1s);
  }
  CHECK(delays == std::vector<std::int64_t>{0, 0, 1, 1, 2, 2, 3, 3, 4, 4});
}

}  // namespace sipsieve::limits
