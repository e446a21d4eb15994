#include <algorithm>
#include <mutex>
#include <vector>

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/base/hash.hpp"
#include "sipsieve/http/bucket_table.hpp"
#include "sipsieve/limits/buckets.hpp"
#include "sipsieve/limits/concurrency.hpp"
#include "sipsieve/limits/fixed_window.hpp"

namespace sipsieve::api {

struct RuleBuckets::State {
  struct OpenCall {
    std::uint64_t id = 0;  // of its call_id; 0 without one
    Instant expires;
  };

  struct RuleBucket {
    std::uint64_t id = 0;
    std::uint64_t uses = 0;
    Instant idle_at;  // from then on it equals a new record
    limits::FixedWindow window;
    limits::LeakyBucket bucket;
    std::vector<OpenCall> calls;  // oldest first
  };

  explicit State(std::size_t cap) : table(cap) {}

  RuleBucket& record_of(const RuleQuestion& question, Instant now) {
    table.sweep(table.cap(), [&](RuleBucket& record) {
      if (record.idle_at <= now) remove(record);
    });
    const std::uint64_t id =
        hasher(question.client_id, hasher(question.account, question.rule->fingerprint));
    if (RuleBucket* record = table.find(id)) return *record;
    if (table.full())
      remove(http::least_drained(table, [](const RuleBucket& record) { return record.uses; }));
    return table.add(id);
  }

  void remove(RuleBucket& record) {
    calls -= record.calls.size();
    table.remove(record);
  }

  limits::Decision connect(RuleBucket& record, const RuleQuestion& question, Instant now) {
    const config::Rule& rule = *question.rule;
    const limits::Concurrency limit{rule.conn, rule.burst, rule.delay};
    calls -=
        std::erase_if(record.calls, [now](const OpenCall& call) { return call.expires <= now; });
    const std::uint64_t id = question.call_id.empty() ? 0 : hasher(question.call_id);
    const auto held = std::ranges::find(record.calls, id, &OpenCall::id);
    const auto slots_left = [&] {
      return limits::Decision::allow(
          std::max<std::int64_t>(limit.conn + limit.burst - std::ssize(record.calls), 0));
    };

    if (question.release) {
      if (held != record.calls.end()) {
        record.calls.erase(held);
        if (record.calls.size() < record.calls.capacity() / 4) record.calls.shrink_to_fit();
        --calls;
      }
      return slots_left();
    }
    if (id != 0 && held != record.calls.end()) return slots_left();
    const limits::Decision decision = limit.admit(std::ssize(record.calls));
    if (decision.allowed && calls < table.cap()) {
      record.calls.push_back({id, now + question.call_timeout});
      record.idle_at = std::max(record.idle_at, record.calls.back().expires);
      ++calls;
    }
    return decision;
  }

  limits::Decision decide(const RuleQuestion& question, Instant now, Duration unix_time) {
    const config::Rule& rule = *question.rule;
    RuleBucket& record = record_of(question, now);
    ++record.uses;
    if (rule.algorithm == config::Rule::Algorithm::connections)
      return connect(record, question, now);
    if (rule.algorithm == config::Rule::Algorithm::fixed_window) {
      record.idle_at = now + rule.window;
      return record.window.take({rule.count, rule.window}, unix_time);
    }
    const std::chrono::duration<double> to_drain{(rule.burst + 1.0) / rule.rate};
    record.idle_at =
        to_drain < std::chrono::years{10} ? now + std::chrono::ceil<Duration>(to_drain) : kNever;
    return record.bucket.take({rule.rate, rule.burst}, now);
  }

  const Hasher hasher = Hasher::random();
  std::mutex mutex;
  Table<RuleBucket> table;
  std::size_t calls = 0;
};

RuleBuckets::RuleBuckets(std::size_t cap) : state_(std::make_unique<State>(cap)) {}
RuleBuckets::~RuleBuckets() = default;

Answer RuleBuckets::check(const RuleQuestion& question, Instant now, Duration unix_time) {
  const std::scoped_lock lock(state_->mutex);
  const limits::Decision decision = state_->decide(question, now, unix_time);
  return {decision.allowed, decision.remaining, decision.delay};
}

std::size_t RuleBuckets::size() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->table.size();
}

}  // namespace sipsieve::api
