#pragma once

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/http/host.hpp"
#include "sipsieve/runtime/reloader.hpp"

namespace sipsieve::daemon {

// What the HTTP service asks of the daemon.
class ApiHost final : public control::Host, public control::Checker {
 public:
  ApiHost(Core& core, Reloader& reloader) : core_(core), reloader_(reloader) {}

  config::SnapshotPtr snapshot() const override { return core_.in_force.snapshot(); }
  config::Edited edit(std::string_view document, const Change& change) override;
  std::vector<control::TierBucket> tier_buckets() override;

  void check(const control::LimitQuestion& question, Done done) override;
  void check(const control::RuleQuestion& question, Done done) override;
  void forget(std::string_view limit_id) override;

 private:
  template <typename Question>
  void decide(const Question& question, Done done);
  control::Answer decide_alone(const control::LimitQuestion& question);
  control::Answer decide_alone(const control::RuleQuestion& question);

  Core& core_;
  Reloader& reloader_;
  control::NamedBuckets named_;
  control::RuleBuckets rules_;
};

}  // namespace sipsieve::daemon
