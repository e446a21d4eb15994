#include "cluster/counts/checks.hpp"

#include <algorithm>
#include <array>
#include <future>
#include <utility>

namespace sipsieve::cluster {
namespace {

constexpr std::size_t kMostWaitingChecks = 4096;
constexpr std::size_t kChecksInBatch = 256;
constexpr std::array kCheckNames{"even_bucket", "fixed_window", "leaky_bucket", "connect",
                                 "release"};

// The algorithms of src/limits, on Redis's clock. Each check has eight arguments, and each answer
// is: allowed, remaining, and the delay in microseconds.
constexpr std::string_view kDecide = R"lua(
local ROUNDING = 1e-9
local function life(span) return whole(math.min(span / 1000, 3e11) + 1000) end
-- An amount, and when it was written. What is not such a pair counts as none.
local function recall(key)
  local amount, at = (call('GET', key) or ''):match('^(%d[%d.e+-]*) (%d+)$')
  if tonumber(amount) and tonumber(at) < now + 60e6 then return tonumber(amount), tonumber(at) end
end
local function note(key, amount, span)
  call('SET', key, string.format('%.17g %.0f', amount, now), 'PX', life(span))
end
local decide = {}

function decide.even_bucket(check)
  local spent, at = recall(check.key)
  local _, forgotten = recall('forgotten:' .. check.limit)
  if not spent or at <= (forgotten or 0) then spent, at = 0, now end
  local regained = math.max(now - at, 0) * check.allowed / check.span
  spent = math.max(math.min(spent, check.allowed) - regained, 0) + 1
  if spent > check.allowed + ROUNDING then return {0, 0, 0} end
  note(check.key, spent, check.span)
  return {1, check.allowed - math.ceil(spent - ROUNDING), 0}
end

function decide.forget(check)
  note('forgotten:' .. check.limit, 0, check.span)
  return {1, 0, 0}
end

function decide.fixed_window(check)
  local used, at = recall(check.key)
  if not used or at < now - now % check.span then used = 0 end
  if used >= check.allowed then return {0, 0, 0} end
  note(check.key, used + 1, check.span - now % check.span)
  return {1, check.allowed - used - 1, 0}
end

function decide.leaky_bucket(check)
  local excess, at = recall(check.key)
  excess = excess and math.max(excess - check.allowed * math.max(now - at, 0) / 1e6 + 1, 0) or 0
  if excess > check.burst + ROUNDING then return {0, 0, 0} end
  note(check.key, excess, (excess + 1) / check.allowed * 1e6)
  return {1, check.burst - excess + ROUNDING, math.min(excess / check.allowed * 1e6, 1e15)}
end

-- A slot is named by its call and the node that gave it, and scored by its end. Those with no
-- call_id stand apart, so that the oldest is at hand. Gives the set, the count, and the call's slot.
local function slots(check)
  local named, nameless = check.key .. ':named', check.key .. ':nameless'
  local id, own = redis.sha1hex(check.call), nil
  for _, key in ipairs({named, nameless}) do call('ZREMRANGEBYSCORE', key, '-inf', whole(now)) end
  for _, node in ipairs(call('SMEMBERS', check.key .. ':nodes')) do
    if node ~= self and call('EXISTS', 'alive:' .. node) == 0 then
      call('SREM', check.key .. ':nodes', node)
      for _, key in ipairs({named, nameless}) do
        for _, slot in ipairs(call('ZRANGE', key, 0, -1)) do
          if slot:sub(-#node) == node then call('ZREM', key, slot) end
        end
      end
    elseif check.call ~= '' and call('ZSCORE', named, id .. node) then
      own = id .. node
    end
  end
  return check.call ~= '' and named or nameless, call('ZCARD', named) + call('ZCARD', nameless), own
end

function decide.connect(check)
  local key, held, own = slots(check)
  local free = check.allowed + check.burst - held
  if own then return {1, free, 0} end
  if free <= 0 then return {0, 0, 0} end
  local id = check.call ~= '' and redis.sha1hex(check.call) or whole(now) .. check.place
  call('ZADD', key, whole(now + check.span), id .. self)
  call('SADD', check.key .. ':nodes', self)
  for _, name in ipairs({key, check.key .. ':nodes'}) do call('PEXPIRE', name, life(check.span)) end
  return {1, free - 1, check.delay * math.floor(held / check.allowed)}
end

function decide.release(check)
  local key, held, own = slots(check)
  if own then held = held - call('ZREM', key, own) end
  if check.call == '' then held = held - call('ZREMRANGEBYRANK', key, 0, 0) end
  return {1, check.allowed + check.burst - held, 0}
end

call('SET', 'alive:' .. self, 1, 'PX', 10000)
local answers = {}
for i = 3, #ARGV, 8 do
  answers[#answers + 1] = decide[ARGV[i]]({
    limit = ARGV[i + 1], key = 'check:' .. ARGV[i + 1] .. ':' .. redis.sha1hex(ARGV[i + 2]),
    allowed = tonumber(ARGV[i + 3]), burst = tonumber(ARGV[i + 4]), span = tonumber(ARGV[i + 5]),
    delay = tonumber(ARGV[i + 6]), call = ARGV[i + 7], place = i})
end
return answers
)lua";

Redis::Words words_of(std::string kind, Check check) {
  return {std::move(kind),
          std::move(check.limit_id),
          std::move(check.client),
          fmt::format("{}", check.allowed),
          std::to_string(check.burst),
          std::to_string(check.span / 1us),
          std::to_string(check.delay / 1us),
          std::move(check.call_id)};
}

limits::Decision decision_of(const ReplyView& answer) {
  return {.allowed = answer[0].integer() == 1,
          .remaining = std::max<std::int64_t>(answer[1].integer(), 0),
          .delay = std::clamp<std::int64_t>(answer[2].integer(), 0, kLastStamp) * 1us};
}

}  // namespace

void Checks::ask(Check check, Node::CheckDone done) {
  const char* kind = kCheckNames.at(std::to_underlying(check.kind));
  const bool releases = check.kind == Check::Kind::release;
  enqueue({words_of(kind, std::move(check)), std::move(done), releases});
}

void Checks::forget(std::string_view limit_id) {
  const auto done = std::make_shared<std::promise<void>>();
  const std::future<void> finished = done->get_future();
  enqueue({words_of("forget", {.limit_id = std::string{limit_id}, .span = 366 * 24h}),
           [done](const auto& /*decision*/) { done->set_value(); }, true});
  finished.wait();
}

void Checks::enqueue(Waiting waiting) {
  {
    const std::scoped_lock lock{mutex_};
    if (online_ && waiting_.size() < kMostWaitingChecks) {
      waiting_.push_back(std::move(waiting));
      filled_.notify_one();
      return;
    }
  }
  give_up(waiting);
}

void Checks::give_up(const Waiting& waiting) {
  if (waiting.is_owed) {
    const std::scoped_lock lock{mutex_};
    if (owed_.size() < kMostWaitingChecks) owed_.push_back({waiting.words, nullptr, true});
  }
  if (!waiting.done) return;
  ++unanswered_;
  waiting.done(std::nullopt);
}

Result<> Checks::begin(Redis& /*redis*/) {
  const std::scoped_lock lock{mutex_};
  online_ = true;
  waiting_ = std::exchange(owed_, {});
  return {};
}

Result<> Checks::step(Redis& redis, const std::stop_token& stop) {
  std::vector<Waiting> batch;
  {
    std::unique_lock lock{mutex_};
    filled_.wait_for(lock, stop, kProbeInterval, [this] { return !waiting_.empty(); });
    for (; !waiting_.empty() && batch.size() < kChecksInBatch; waiting_.pop_front()) {
      batch.push_back(std::move(waiting_.front()));
    }
  }
  Redis::Words words;
  for (const Waiting& waiting : batch)
    words.insert(words.end(), waiting.words.begin(), waiting.words.end());
  const auto reply = link_.eval(redis, kDecide, std::move(words));
  for (std::size_t i = 0; i < batch.size(); ++i) {
    if (!reply || (*reply)[i].size() != 3) {
      give_up(batch[i]);
    } else if (batch[i].done) {
      batch[i].done(decision_of((*reply)[i]));
    }
  }
  return reply ? Result<>{} : std::unexpected(reply.error());
}

void Checks::end() {
  std::unique_lock lock{mutex_};
  online_ = false;
  const std::deque<Waiting> left = std::exchange(waiting_, {});
  lock.unlock();
  for (const Waiting& waiting : left) give_up(waiting);
}

}  // namespace sipsieve::cluster
