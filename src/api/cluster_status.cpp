#include "api/cluster_status.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "api/usage_json.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::api {
namespace {

bool differs(const cluster::ClusterMember& member, const cluster::Status& status) {
  return member.digest !=
         std::ranges::find(status.members, true, &cluster::ClusterMember::self)->digest;
}

void add_sentinel_problems(const cluster::SentinelStatus& status, std::vector<std::string>& lines) {
  for (const cluster::SentinelHealth& sentinel : status.sentinels) {
    if (sentinel.error.empty()) continue;
    lines.push_back(fmt::format("the Sentinel at {} cannot be asked for the master: {}",
                                sentinel.address, sentinel.error));
  }
  if (!status.master.empty() && status.replicas == 0) {
    lines.emplace_back("the Sentinels know of no replica, so Redis cannot fail over");
  }
}

Json sentinel_json(const std::optional<cluster::SentinelStatus>& status) {
  if (!status) return nullptr;
  Json sentinels = Json::array();
  for (const cluster::SentinelHealth& sentinel : status->sentinels) {
    sentinels.push_back({{"address", sentinel.address},
                         {"answers", sentinel.answers},
                         {"error", text_or_null(sentinel.error)}});
  }
  return {{"master", text_or_null(status->master)},
          {"replicas", status->replicas},
          {"failovers", status->failovers},
          {"sentinels", sentinels}};
}

}  // namespace

std::vector<std::string> nodes_that_differ(const cluster::Status& status) {
  std::vector<std::string> names;
  for (const cluster::ClusterMember& member : status.members) {
    if (differs(member, status)) names.push_back(member.name);
  }
  return names;
}

std::vector<std::string> cluster_problems(const cluster::Status& status) {
  std::vector<std::string> lines;
  if (!status.connected) {
    lines.push_back("Redis is out of reach, so this node counts only its own traffic: " +
                    (status.last_error.empty() ? "no answer yet" : status.last_error));
  }
  if (status.sentinel) add_sentinel_problems(*status.sentinel, lines);
  if (status.slow) lines.emplace_back("Redis is slow, and the other nodes' counts come late");
  if (const auto names = nodes_that_differ(status); !names.empty()) {
    lines.push_back(fmt::format("the limit documents differ on {}", fmt::join(names, ", ")));
  }
  for (const std::string& fault : status.document_faults) {
    lines.push_back("another node's document is not in force here: " + fault);
  }
  return lines;
}

Json cluster_json(const cluster::Status& status, const config::ClusterSettings& settings,
                  Instant now) {
  Json nodes = Json::array();
  for (const cluster::ClusterMember& member : status.members) {
    nodes.push_back(
        {{"node", member.name},
         {"self", member.self},
         {"seen_seconds_ago", Json(runtime::seconds_json(std::max(now - member.seen, Duration{})))},
         {"digest", fmt::format("{:016x}", member.digest)},
         {"documents_differ", differs(member, status)}});
  }
  return {{"state", status.connected ? "connected" : "disconnected"},
          {"redis", to_string(*settings.redis_url)},
          {"sentinel", sentinel_json(status.sentinel)},
          {"prefix", settings.prefix},
          {"caught_up", status.caught_up},
          {"slow", status.slow},
          {"last_error", text_or_null(status.last_error)},
          {"nodes", nodes},
          {"gate_share", status.gate_share},
          {"disconnections", status.disconnections},
          {"keys_sent", status.keys_sent},
          {"changes_waiting", status.changes_waiting},
          {"queue_overflows", status.overflows},
          {"refused", status.refused},
          {"checks_alone", status.checks_alone}};
}

}  // namespace sipsieve::api
