#include "cluster/redis/sentinels.hpp"

#include <pthread.h>

#include <algorithm>
#include <functional>
#include <tuple>
#include <utility>

#include "cluster/redis/link.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cluster {
namespace {

// Asking learns of a failover sooner than +switch-master, which waits for the other replicas.
constexpr Duration kAskSentinelEvery = 100ms;
constexpr Duration kSentinelTimeout = 1s;
constexpr Duration kRetrySentinelAfter = 500ms;

// During a failover, MASTER gives the new epoch with the old address. So the address comes from the
// other command, and comes second: it is never older than the epoch.
Result<SentinelAnswer> ask_sentinel(Redis& sentinel, const std::string& name) {
  const auto facts = sentinel.run({"SENTINEL", "MASTER", name});
  if (!facts) return std::unexpected(facts.error());
  const auto address = sentinel.run({"SENTINEL", "GET-MASTER-ADDR-BY-NAME", name});
  if (!address) return std::unexpected(address.error());

  const std::string_view host = (*address)[0].text();
  const std::int64_t port = (*address)[1].integer();
  if (host.empty() || printable(host, 255) != host || port <= 0 || port > 65'535) {
    return failure("it gives no valid address for the master");
  }
  return SentinelAnswer{.master = {std::string{host}, static_cast<std::uint16_t>(port)},
                        .epoch = facts->field("config-epoch").integer(),
                        .replicas = facts->field("num-slaves").integer()};
}

std::string with_advice(const std::string& error) {
  if (error.starts_with("NOAUTH")) return "it wants a password: add sentinel_password to the URL";
  if (error.starts_with("ERR unknown command")) return "it is a Redis server, not a Sentinel";
  return error;
}

bool has_reported(const SentinelState& state) { return state.answer || !state.error.empty(); }

}  // namespace

const SentinelAnswer* latest_answer(std::span<const SentinelState> sentinels) {
  const auto answering = std::ranges::count_if(sentinels, &SentinelState::answers);
  const bool has_majority = 2 * answering > std::ssize(sentinels);
  if (!has_majority && !std::ranges::all_of(sentinels, has_reported)) return nullptr;

  // A majority knows of every failover. Short of one, a silent Sentinel may have known the most.
  std::vector<const SentinelAnswer*> answers;
  for (const SentinelState& state : sentinels) {
    if (state.answer && (state.answers() || !has_majority)) answers.push_back(&*state.answer);
  }
  if (answers.empty()) return nullptr;
  return std::ranges::max(answers, {}, [&](const SentinelAnswer* answer) {
    const auto votes = std::ranges::count(answers, answer->master, &SentinelAnswer::master);
    return std::tuple{answer->epoch, votes, answer->master.host, answer->master.port};
  });
}

Sentinels::Sentinels(config::SentinelSettings settings)
    : settings_(std::move(settings)), states_(settings_.servers.size()) {}

void Sentinels::watch(std::size_t index, const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), "redis-sentinel");
  while (!stop.stop_requested()) {
    const Result<> outcome = poll(index, stop);
    if (!outcome && !stop.stop_requested()) {
      record(index, std::unexpected(with_advice(outcome.error())));
    }
    rest_until(Clock::now() + kRetrySentinelAfter, stop);
  }
}

Result<> Sentinels::poll(std::size_t index, const std::stop_token& stop) {
  const config::RedisServer& server = settings_.servers[index];
  auto sentinel = Redis::connect({.host = server.host,
                                  .port = server.port,
                                  .user = settings_.user,
                                  .password = settings_.password},
                                 kSentinelTimeout);
  if (!sentinel) return std::unexpected(sentinel.error());
  sentinel->interrupt_on(stop);
  while (!stop.stop_requested()) {
    auto answer = ask_sentinel(*sentinel, settings_.master_name);
    if (!answer) return std::unexpected(answer.error());
    record(index, std::move(answer));
    rest_until(Clock::now() + kAskSentinelEvery, stop);
  }
  return {};
}

void Sentinels::record(std::size_t index, Result<SentinelAnswer> answer) {
  std::unique_lock lock{mutex_};
  if (answer) {
    states_[index] = {.answer = std::move(*answer)};
  } else {
    states_[index].error = std::move(answer.error());
  }
  recorded_.notify_all();
  const SentinelAnswer* latest = latest_answer(states_);
  if (latest == nullptr) return;
  const std::optional<SentinelAnswer> before = std::exchange(current_, *latest);
  if (!before || before->master == latest->master) return;

  // Under the lock, so that nothing reaches the new master while the old one can still be used.
  std::exchange(demotion_, {}).request_stop();
  last_failover_ = Clock::now();
  ++failovers_;
  const std::string successor = to_string(latest->master);
  lock.unlock();
  log::warning("the Sentinels have made {} the Redis master, in place of {}", successor,
               to_string(before->master));
}

Result<Sentinels::Master> Sentinels::master(Duration max_wait) const {
  std::unique_lock lock{mutex_};
  recorded_.wait_for(lock, max_wait,
                     [this] { return current_ || std::ranges::all_of(states_, has_reported); });
  if (current_) return Master{current_->master, demotion_.get_token()};
  for (std::size_t i = 0; i < size(); ++i) {
    if (states_[i].error.empty()) continue;
    return failure("no Sentinel has named the master ({}: {})", to_string(settings_.servers[i]),
                   states_[i].error);
  }
  return failure("too few Sentinels have answered yet");
}

std::optional<Instant> Sentinels::last_failover() const {
  const std::scoped_lock lock{mutex_};
  return last_failover_;
}

SentinelStatus Sentinels::status() const {
  const std::scoped_lock lock{mutex_};
  SentinelStatus status{.failovers = failovers_};
  if (current_) {
    status.master = to_string(current_->master);
    status.replicas = current_->replicas;
  }
  for (std::size_t i = 0; i < size(); ++i) {
    status.sentinels.push_back(
        {to_string(settings_.servers[i]), states_[i].answers(), states_[i].error});
  }
  return status;
}

}  // namespace sipsieve::cluster
