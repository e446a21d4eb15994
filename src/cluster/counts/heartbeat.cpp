#include <algorithm>
#include <numeric>
#include <utility>

#include "cluster/counts/count_exchange.hpp"
#include "cluster/counts/roster.hpp"

namespace sipsieve::cluster {
namespace {

constexpr Duration kDeadAfter = 3s;
constexpr Duration kLateAfter = 100ms;
constexpr std::size_t kMostMembers = 1000;

// Arguments: what the node says of itself, and after how long a silent one is dead. Gives the time,
// the epoch, and the age and words of each other node. It also clears away changes that are over.
constexpr std::string_view kBeat = R"lua(
call('HSETNX', 'head', 'epoch', self .. whole(now))
call('PEXPIRE', 'head', 60000)
local answer = {now, call('HGET', 'head', 'epoch')}
local nodes = call('HGETALL', 'nodes')
for i = 1, #nodes, 2 do
  local at, words = nodes[i + 1]:match('^(%d+) (.*)$')
  if not at or math.abs(now_ms - at) > tonumber(ARGV[4]) then
    call('HDEL', 'nodes', nodes[i])
  elseif nodes[i] ~= self then
    answer[#answer + 1] = {now_ms - at, words}
  end
end
call('HSET', 'nodes', self, whole(now_ms) .. ' ' .. ARGV[3])
call('PEXPIRE', 'nodes', ARGV[4])
for _, name in ipairs(call('ZRANGEBYSCORE', 'kept:ends', '-inf', whole(now_ms), 'LIMIT', 0, 1000)) do
  call('HDEL', 'kept:' .. name:match('^%a*'), name)
  call('ZREM', 'kept:ends', name)
end
return answer
)lua";

}  // namespace

Result<> Heartbeat::beat(Redis& redis, bool again) {
  const config::SnapshotPtr snapshot = host_.snapshot();
  sip::MessageCounts unverified;
  host_.with_engine([&](policy::Engine& engine) { unverified = engine.stats().unverified; });
  demand_ =
      meter_.observe(unverified, snapshot->system_limits(config::Scope::system), Clock::now());
  const ClusterMember self{.name = name_, .digest = snapshot->digest(), .demand = demand_};
  const Instant asked = Clock::now();
  const auto reply =
      link_.eval(redis, kBeat, {encode_member(self), std::to_string(kDeadAfter / 1ms)});
  if (!reply) return std::unexpected(reply.error());
  if (auto observed = link_.observe_clock((*reply)[0].integer(), asked); !observed) return observed;
  late_beats_ = Clock::now() - asked > kLateAfter ? std::min(late_beats_ + 1, 2) : 0;

  std::vector<ClusterMember> others;
  for (std::size_t i = 2; i < reply->size() && others.size() < kMostMembers; ++i) {
    if (auto member = decode_member((*reply)[i][1].text())) {
      member->seen =
          asked - std::clamp<std::int64_t>((*reply)[i][0].integer(), 0, kDeadAfter / 1ms) * 1ms;
      others.push_back(std::move(*member));
    } else {
      intake_.refuse("a node", asked);
    }
  }
  const std::string before = std::exchange(epoch_, (*reply)[1].text());
  const bool emptied = !before.empty() && before != epoch_;
  if (emptied) pending_.rejoin = true;
  host_.with_engine(
      [&](policy::Engine& engine) { engine.share(others.size() + 1, again || emptied); });
  set_others(std::move(others));
  return {};
}

void Heartbeat::set_others(std::vector<ClusterMember> others) {
  std::vector<double> demands{demand_};
  for (const ClusterMember& member : others) demands.push_back(member.demand);
  const double share = others.empty() ? 1 : gate_share(demand_, demands);
  host_.set_gate_share(share, std::reduce(demands.begin(), demands.end()) > 1);
  const std::scoped_lock lock{mutex_};
  others_ = std::move(others);
  gate_share_ = share;
}

void Heartbeat::stand_alone() { set_others({}); }

void Heartbeat::leave(Redis& redis) const {
  std::ignore = link_.eval(redis, "call('HDEL', 'nodes', self)", {});  // or it lapses
}

void Heartbeat::describe(Status& status) const {
  {
    const std::scoped_lock lock{mutex_};
    status.members = others_;
    status.gate_share = gate_share_;
  }
  status.slow = status.connected && late_beats_ >= 2;
  status.members.push_back(
      {.name = name_, .self = true, .seen = Clock::now(), .digest = host_.snapshot()->digest()});
  std::ranges::sort(status.members, {}, &ClusterMember::name);
}

}  // namespace sipsieve::cluster
