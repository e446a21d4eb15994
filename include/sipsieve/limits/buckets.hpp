#pragma once

#include <cstdint>
#include <optional>

#include "sipsieve/limits/decision.hpp"

// A bucket holds state alone and is given its limit at each call, so a changed limit applies at
// once. idle() says that it equals a new bucket and may be forgotten.
namespace sipsieve::limits {

// Kazoo's token bucket: starts full, and gains a lump at fixed intervals from its first use.
class LumpBucket {
 public:
  struct Limit {
    std::int64_t capacity = 0;
    std::int64_t lump = 0;
    Duration interval = 1s;
  };

  Decision take(const Limit& limit, Instant now, std::int64_t cost = 1);
  bool idle(const Limit& limit, Instant now) const;

 private:
  void fill(const Limit& limit, Instant now);

  std::optional<Instant> filled_at_;
  std::int64_t spent_ = 0;
};

// Dataverse's and SONATA's bucket: starts full, and regains `capacity` evenly over `period`.
// Whole-number arithmetic, so no fraction of a token is ever lost.
class EvenBucket {
 public:
  struct Limit {
    std::int64_t capacity = 0;
    Duration period = 1s;
  };

  Decision take(const Limit& limit, Instant now);
  // Spends whether or not there is room, down to empty: for requests that passed elsewhere.
  void spend(const Limit& limit, Instant now, std::int64_t count);
  std::int64_t remaining(const Limit& limit, Instant now) const;
  bool idle(const Limit& limit, Instant now) const { return spent_at(limit, now) == 0; }
  // How long until it is idle; and the same set from outside, never shorter.
  Duration debt(const Limit& limit, Instant now) const;
  void owe(const Limit& limit, Instant now, Duration debt);

 private:
  __int128_t spent_at(const Limit& limit, Instant now) const;

  __int128_t spent_ = 0;  // in tokens times the ticks of period_
  Duration period_ = 1s;
  Instant taken_at_;
};

// APIcast's leaky bucket: `rate` a second, with up to `burst` more that are to be delayed.
class LeakyBucket {
 public:
  struct Limit {
    double rate = 1;  // above 0
    std::int64_t burst = 0;
  };

  Decision take(const Limit& limit, Instant now);
  // Spends whether or not there is room, up to the burst: for requests that passed elsewhere.
  void spend(const Limit& limit, Instant now, std::int64_t count);
  bool idle(const Limit& limit, Instant now) const { return next_excess(limit, now) == 0; }
  // How long until it is idle; and the same set from outside, never shorter.
  Duration debt(const Limit& limit, Instant now) const;
  void owe(const Limit& limit, Instant now, Duration debt);

 private:
  double next_excess(const Limit& limit, Instant now) const;

  std::optional<Instant> taken_at_;
  double excess_ = 0;
};

}  // namespace sipsieve::limits
