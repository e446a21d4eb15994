#include "api_host.hpp"

namespace sipsieve::daemon {

config::Edited ApiHost::edit(const Change& change) { return reloader_.edit(change, "the API"); }

std::vector<control::TierBucket> ApiHost::tier_buckets() {
  std::vector<control::TierBucket> buckets;
  std::size_t cursor = 0;
  for (bool complete = false; !complete;) {
    std::vector<policy::TierBucket> slice;
    complete = core_.mailbox.call([&] { return core_.engine.tier_buckets(slice, cursor); });
    for (auto& [user, method, tokens, idle] : slice) {
      buckets.push_back({std::move(user), std::move(method), tokens, idle});
    }
  }
  return buckets;
}

void ApiHost::check(const control::LimitQuestion& question, Done done) {
  done(named_.check(question, Clock::now()));
}

void ApiHost::check(const control::RuleQuestion& question, Done done) {
  done(rules_.check(question, Clock::now(), std::chrono::system_clock::now().time_since_epoch()));
}

void ApiHost::forget(std::string_view limit_id) { named_.forget(limit_id); }

}  // namespace sipsieve::daemon
