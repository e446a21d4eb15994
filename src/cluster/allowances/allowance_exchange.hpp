#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "cluster/changes/intake.hpp"
#include "cluster/redis/link.hpp"
#include "sipsieve/cluster/allowances/allowance_table.hpp"

namespace sipsieve::cluster {

// Keeps this node's allowances and those in Redis equal. They have a hash of their own and stay out
// of the stream of changes, where version 0.1.0 would warn of each.
class AllowanceExchange final : public RedisJob {
 public:
  AllowanceExchange(const RedisLink& link, AllowanceTable& table, Intake& intake)
      : link_(link), table_(table), intake_(intake) {}

  const char* name() const override { return "redis-allowed"; }
  Result<> begin(Redis& redis) override { return exchange(redis); }
  Result<> step(Redis& redis, const std::stop_token& stop) override;

  // Whether Redis may lack something that this node has.
  bool has_news() const { return told_revision_ != table_.revision(); }

  // One call to Redis, which carries next to nothing while nothing changes.
  Result<> exchange(Redis& redis);

 private:
  const RedisLink& link_;
  AllowanceTable& table_;
  Intake& intake_;

  std::string edition_;                           // of the hash, when it was last read
  std::map<net::Prefix, std::int64_t> in_redis_;  // the versions that it had then
  std::optional<std::uint64_t> told_revision_;
};

}  // namespace sipsieve::cluster
