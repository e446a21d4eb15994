#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/config/rules.hpp"

namespace sipsieve::api {

// A POST /check against one of SONATA's named limits.
struct LimitQuestion {
  std::string limit_id;
  std::string client_id;
  std::uint32_t limit = 0;
  Duration period{};
};

// A POST /check against a rule. `client_id` takes the place of the rule's key, and its conditions
// are the asker's business.
struct RuleQuestion {
  std::shared_ptr<const config::Rule> rule;
  std::string client_id;
  std::string account;  // empty unless the rule's scope is the account

  // For `connections`, where an allowed check holds a slot until it is released or times out. With
  // a call_id, asking or releasing twice is the same as once; without, the oldest such slot is
  // released.
  bool release = false;
  std::string call_id;
  Duration call_timeout{};
};

struct Answer {
  bool allowed = true;
  std::int64_t remaining = 0;
  Duration delay{};  // for the asker to apply
};

// Decides POST /check. It is called on the server's thread and must not wait there: `done` may be
// called later, once, from any thread. A failure becomes a 503.
class Checker {
 public:
  using Done = std::function<void(Result<Answer>)>;

  virtual ~Checker() = default;
  virtual void check(const LimitQuestion& question, Done done) = 0;
  virtual void check(const RuleQuestion& question, Done done) = 0;
  // The limit was deleted, and its buckets go with it. Called from a thread that may wait.
  virtual void forget(std::string_view limit_id) = 0;
};

// This node's buckets for named limits: all that a Checker needs alone, and what it falls back on
// while Redis is away. For any thread. At the cap a little used bucket goes.
class NamedBuckets {
 public:
  static constexpr std::size_t kDefaultCap = 500'000;

  explicit NamedBuckets(std::size_t cap = kDefaultCap);
  ~NamedBuckets();

  Answer check(const LimitQuestion& question, Instant now);
  void forget(std::string_view limit_id);
  std::size_t size() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// The same for rules. These counts stand apart from the engine's, so that a request which is both
// seen and asked about counts once in each. The cap holds for keys, and for slots: past it a call
// is allowed and holds none.
class RuleBuckets {
 public:
  explicit RuleBuckets(std::size_t cap = NamedBuckets::kDefaultCap);
  ~RuleBuckets();

  Answer check(const RuleQuestion& question, Instant now, Duration unix_time);
  std::size_t size() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace sipsieve::api
