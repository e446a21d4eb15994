#pragma once

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/http/host.hpp"
#include "sipsieve/runtime/reloader.hpp"

namespace sipsieve::api {

// What the HTTP service asks of the daemon.
class ApiHost final : public http::Host, public Checker {
 public:
  ApiHost(runtime::Core& core, runtime::Reloader& reloader) : core_(core), reloader_(reloader) {}

  config::SnapshotPtr snapshot() const override { return core_.in_force.snapshot(); }
  config::Edited edit(std::string_view document, const Change& change) override;
  std::vector<http::TierBucket> tier_buckets() override;

  void check(const LimitQuestion& question, Done done) override;
  void check(const RuleQuestion& question, Done done) override;
  void forget(std::string_view limit_id) override;

 private:
  template <typename Question>
  void decide(const Question& question, Done done);
  Answer decide_alone(const LimitQuestion& question);
  Answer decide_alone(const RuleQuestion& question);

  runtime::Core& core_;
  runtime::Reloader& reloader_;
  NamedBuckets named_;
  RuleBuckets rules_;
};

}  // namespace sipsieve::api
