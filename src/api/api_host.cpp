#include "sipsieve/api/api_host.hpp"

#include <algorithm>
#include <iterator>

#include "api/check/cluster_checks.hpp"

namespace sipsieve::api {

config::Edited ApiHost::edit(std::string_view document, const config::EditFunction& change) {
  return peers_.cluster() != nullptr ? peers_.cluster()->edit(std::string{document}, change)
                                     : reloader_.edit(change, "the API");
}

std::vector<policy::TierBucket> ApiHost::tier_buckets() {
  std::vector<policy::TierBucket> buckets;
  std::size_t cursor = 0;
  for (bool complete = false; !complete;) {
    // A slice of its own, so that the capture thread never moves the whole list.
    std::vector<policy::TierBucket> slice;
    complete =
        engine_.call([&](policy::Engine& engine) { return engine.tier_buckets(slice, cursor); });
    std::ranges::move(slice, std::back_inserter(buckets));
  }
  return buckets;
}

Answer ApiHost::decide_locally(const LimitQuestion& question) {
  return named_.check(question, Clock::now());
}

Answer ApiHost::decide_locally(const RuleQuestion& question) {
  return rules_.check(question, Clock::now(), std::chrono::system_clock::now().time_since_epoch());
}

template <typename Question>
void ApiHost::decide(const Question& question, Done done) {
  if (peers_.cluster() == nullptr) return done(decide_locally(question));
  cluster::Check check = to_check(question);
  const bool takes_slot = check.kind == cluster::Check::Kind::connect;
  peers_.cluster()->check(std::move(check), [this, question, takes_slot, done = std::move(done)](
                                                const std::optional<limits::Decision>& shared) {
    if (!shared) return done(decide_locally(question));
    // Spent here too, so that losing Redis does not give every client a new budget. Not a slot,
    // which may be released through another node.
    if (shared->allowed && !takes_slot) decide_locally(question);
    done(Answer{shared->allowed, shared->remaining, shared->delay});
  });
}

void ApiHost::check(const LimitQuestion& question, Done done) { decide(question, std::move(done)); }

void ApiHost::check(const RuleQuestion& question, Done done) { decide(question, std::move(done)); }

void ApiHost::forget(std::string_view limit_id) {
  if (peers_.cluster() != nullptr) peers_.cluster()->forget(limit_id);
  named_.forget(limit_id);
}

}  // namespace sipsieve::api
