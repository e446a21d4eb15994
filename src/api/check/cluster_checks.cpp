#include "api/check/cluster_checks.hpp"

#include <fmt/core.h>

namespace sipsieve::api {

cluster::Check to_check(const LimitQuestion& question) {
  return {.kind = cluster::Check::Kind::even_bucket,
          .limit_id = question.limit_id,
          .client = question.client_id,
          .allowed = static_cast<double>(question.limit),
          .span = question.period};
}

cluster::Check to_check(const RuleQuestion& question) {
  using Kind = cluster::Check::Kind;
  const config::Rule& rule = *question.rule;
  // A client_id has no spaces, so no two clients read alike.
  cluster::Check check{
      .limit_id = rule.id,
      .client = fmt::format("{} {} {}", rule.fingerprint, question.client_id, question.account),
      .burst = rule.burst};
  switch (rule.algorithm) {
    case config::Rule::Algorithm::fixed_window:
      check.kind = Kind::fixed_window;
      check.allowed = rule.count;
      check.span = rule.window;
      break;
    case config::Rule::Algorithm::leaky_bucket:
      check.kind = Kind::leaky_bucket;
      check.allowed = rule.rate;
      break;
    case config::Rule::Algorithm::connections:
      check.kind = question.release ? Kind::release : Kind::connect;
      check.allowed = rule.conn;
      check.span = question.call_timeout;
      check.delay = rule.delay;
      check.call_id = question.call_id;
      break;
  }
  return check;
}

}  // namespace sipsieve::api
