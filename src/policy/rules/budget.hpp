#pragma once

#include <cstdint>
#include <span>
#include <variant>
#include <vector>

#include "sipsieve/limits/buckets.hpp"
#include "sipsieve/limits/concurrency.hpp"
#include "sipsieve/limits/fixed_window.hpp"
#include "sipsieve/policy/sharing.hpp"

// What one key of a rule or a tier has left, under one face for every algorithm. Each kind can
// also state what this node spent, and take in what the others did.
namespace sipsieve::policy {

struct Moment {
  Instant now;
  Duration epoch_offset{};

  Duration unix_time(Instant at) const { return at.time_since_epoch() + epoch_offset; }
};

class WindowBudget {
 public:
  using Limit = limits::FixedWindow::Limit;

  limits::Decision ask(const Moment& at) const;
  void spend(const Moment& at);
  bool idle(const Moment& at) const { return own_.idle(limit, at.unix_time(at.now)); }
  void describe(SharedKey& key, const Moment& at);
  void merge(std::span<const SharedBin> bins, const Moment& at);

  Limit limit;

 private:
  limits::FixedWindow own_;
  limits::FixedWindow all_;  // of every node
};

template <typename Bucket>
class BucketBudget {
 public:
  using Limit = typename Bucket::Limit;

  limits::Decision ask(const Moment& at) const { return Bucket{bucket_}.take(limit, at.now); }
  void spend(const Moment& at);
  bool idle(const Moment& at) const { return bucket_.idle(limit, at.now); }
  void describe(SharedKey& key, const Moment& at);
  void merge(std::span<const SharedBin> bins, const Moment& at);
  const Bucket& bucket() const { return bucket_; }

  Limit limit;

 private:
  Bucket bucket_;  // of every node
  std::uint32_t spent_ = 0;
  std::uint32_t spent_at_merge_ = 0;
  std::uint32_t others_spent_ = 0;
  Instant merged_at_ = Instant::min();
};

class CallBudget {
 public:
  using Limit = limits::Concurrency;

  limits::Decision ask(const Moment& at) const;
  void spend(const Moment& /*at*/) { ++calls_; }
  bool is_overdrawn(const Moment& at) const { return in_progress(at) > limit.conn + limit.burst; }
  void release() { calls_ -= calls_ > 0 ? 1 : 0; }
  bool idle(const Moment& /*at*/) const { return calls_ == 0; }
  void describe(SharedKey& key, const Moment& at) const;
  void merge(std::span<const SharedBin> bins, const Moment& at);

  Limit limit;

 private:
  std::int64_t in_progress(const Moment& at) const;

  std::uint32_t calls_ = 0;
  std::uint32_t others_calls_ = 0;
  Instant merged_at_;
};

using RateBudget = BucketBudget<limits::LeakyBucket>;
using TierBudget = BucketBudget<limits::EvenBucket>;
using Budget = std::variant<WindowBudget, RateBudget, TierBudget, CallBudget>;
// In the order of Budget.
using BudgetLimit =
    std::variant<WindowBudget::Limit, RateBudget::Limit, TierBudget::Limit, CallBudget::Limit>;

}  // namespace sipsieve::policy
