#include "cluster/redis/link.hpp"

#include <pthread.h>

#include <algorithm>
#include <utility>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::cluster {
namespace {

constexpr Duration kReconnectAfter = 250ms;
constexpr Duration kSentinelPatience = 1500ms;  // longer than a silent one takes to fail

// `call` clears a key of the wrong type away, which would otherwise fail every script for good. Any
// other error is left to the second try to raise, since Redis 6.2 drops the text of error(reply).
constexpr std::string_view kPrelude = R"lua(
local prefix, self = ARGV[1], ARGV[2]
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local now_ms = math.floor(now / 1000)
local function whole(number) return string.format('%.0f', number) end
local function call(command, name, ...)
  local reply = redis.pcall(command, prefix .. name, ...)
  if type(reply) ~= 'table' or not reply.err then return reply end
  if reply.err:find('WRONGTYPE') then redis.call('DEL', prefix .. name) end
  return redis.call(command, prefix .. name, ...)
end
)lua";

Result<Redis> connect_to_master(config::RedisUrl url, const Sentinels::Master& master,
                                Duration timeout) {
  url.host = master.server.host;
  url.port = master.server.port;
  auto redis = Redis::connect(url, timeout);
  if (!redis) return redis;
  redis->interrupt_on(master.demoted);
  // Not ROLE, which a user without @dangerous may not run.
  const auto hello = redis->run({"HELLO", "2"});
  if (!hello) return std::unexpected(hello.error());
  if (hello->field("role").text() != "master") return failure("it has become a replica");
  return redis;
}

}  // namespace

RedisLink::RedisLink(const config::ClusterSettings& settings, std::size_t jobs)
    : url_(*settings.redis_url),
      prefix_(settings.prefix),
      id_(fmt::format("{:012x}", Hasher::random()(0, 0) >> 16)),
      jobs_(jobs),
      sentinels_(url_.sentinel ? std::make_unique<Sentinels>(*url_.sentinel) : nullptr) {}

void RedisLink::watch_sentinels(std::vector<std::jthread>& threads) {
  for (std::size_t i = 0; sentinels_ && i < sentinels_->size(); ++i) {
    threads.emplace_back([this, i](const std::stop_token& stop) { sentinels_->watch(i, stop); });
  }
}

Result<Redis> RedisLink::connect(Duration timeout) const {
  if (!sentinels_) return Redis::connect(url_, timeout);
  const auto master = sentinels_->master(kSentinelPatience);
  if (!master) return std::unexpected(master.error());
  auto redis = connect_to_master(url_, *master, timeout);
  if (!redis) return failure("the master {}: {}", to_string(master->server), redis.error());
  return redis;
}

std::optional<Instant> RedisLink::last_failover() const {
  return sentinels_ ? sentinels_->last_failover() : std::nullopt;
}

void RedisLink::run(RedisJob& job, const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), job.name());
  while (!stop.stop_requested()) {
    const std::optional<Instant> failover_before = last_failover();
    const Result<> outcome = serve(job, stop);
    job.end();
    if (stop.stop_requested()) break;
    if (last_failover() != failover_before) {
      report(job, failure("the Sentinels named a new master"), true);
    } else {
      report(job, outcome);
      rest_until(Clock::now() + kReconnectAfter, stop);
    }
  }
}

Result<> RedisLink::serve(RedisJob& job, const std::stop_token& stop) {
  auto redis = connect(job.timeout());
  if (!redis) return std::unexpected(redis.error());
  redis->interrupt_on(stop);

  const Instant asked = Clock::now();
  const auto time = eval(*redis, "return now", {});
  if (!time) return std::unexpected(time.error());
  Result<> outcome = observe_clock(time->integer(), asked);
  if (outcome) outcome = job.begin(*redis);
  if (outcome) report(job, outcome);
  while (outcome && !stop.stop_requested()) outcome = job.step(*redis, stop);
  return outcome;
}

Result<RedisReply> RedisLink::eval(Redis& redis, std::string_view script,
                                   Redis::Words arguments) const {
  arguments.insert(arguments.begin(), {prefix_, id_});
  return redis.eval(std::string{kPrelude}.append(script), arguments);
}

Result<> RedisLink::observe_clock(Stamp stamp, Instant asked) {
  if (stamp <= 0 || stamp > kLastStamp) return failure("its clock reads {}", stamp);
  clock_.observe(stamp, asked, Clock::now());
  return {};
}

void RedisLink::report(const RedisJob& job, const Result<>& outcome, bool is_failover) {
  std::unique_lock lock{mutex_};
  working_[&job] = outcome.has_value();
  const auto is_working = [](const auto& entry) { return entry.second; };
  const bool connected = working_.size() == jobs_ && std::ranges::all_of(working_, is_working);
  if (!outcome) health_.last_error = outcome.error();
  if (std::exchange(health_.connected, connected) && !connected) ++health_.disconnections;
  reported_.notify_all();

  // A Redis on the edge of the timeout comes and goes, and must not fill the log.
  const bool joins = connected && logged_as_ != Logged::joined;
  const bool loses =
      !outcome && !is_failover && logged_as_ != Logged::lost && loss_lines_.admit(Clock::now());
  if (joins || loses) logged_as_ = joins ? Logged::joined : Logged::lost;
  lock.unlock();
  if (joins) log::info("joined the cluster at {}", to_string(url_));
  if (loses) {
    log::warning("Redis at {} is out of reach, so this node counts only its own traffic: {}",
                 to_string(url_), outcome.error());
  }
}

RedisLink::Health RedisLink::health() const {
  std::unique_lock lock{mutex_};
  Health now = health_;
  lock.unlock();
  if (sentinels_) now.sentinel = sentinels_->status();
  return now;
}

void RedisLink::wait_for_outcome(Duration max_wait) {
  std::unique_lock lock{mutex_};
  reported_.wait_for(lock, max_wait,
                     [this] { return health_.connected || !health_.last_error.empty(); });
}

void rest_until(Instant end, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock{mutex};
  std::condition_variable_any{}.wait_until(lock, stop, end, [] { return false; });
}

}  // namespace sipsieve::cluster
