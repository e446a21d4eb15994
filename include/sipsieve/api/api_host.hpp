#pragma once

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/api/host.hpp"
#include "sipsieve/runtime/reloader.hpp"

namespace sipsieve::api {

// What the HTTP service asks of the daemon.
class ApiHost final : public Host, public Checker {
 public:
  ApiHost(const runtime::ActiveConfigHolder& config, runtime::SharedEngine& engine,
          const runtime::Peers& peers, runtime::Reloader& reloader)
      : config_(config), engine_(engine), peers_(peers), reloader_(reloader) {}

  config::SnapshotPtr snapshot() const override { return config_.snapshot(); }
  config::Edited edit(std::string_view document, const config::EditFunction& change) override;
  std::vector<policy::TierBucket> tier_buckets() override;

  void check(const LimitQuestion& question, Done done) override;
  void check(const RuleQuestion& question, Done done) override;
  void forget(std::string_view limit_id) override;

 private:
  template <typename Question>
  void decide(const Question& question, Done done);
  Answer decide_locally(const LimitQuestion& question);
  Answer decide_locally(const RuleQuestion& question);

  const runtime::ActiveConfigHolder& config_;
  runtime::SharedEngine& engine_;
  const runtime::Peers& peers_;
  runtime::Reloader& reloader_;
  NamedBuckets named_;
  RuleBuckets rules_;
};

}  // namespace sipsieve::api
