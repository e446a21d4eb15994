#include "cluster/documents/editor.hpp"

#include <thread>

#include "cluster/changes/codec.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cluster {
namespace {

constexpr Duration kAnswerTime = 1s;
constexpr Duration kTurnPatience = 5s;
constexpr Duration kTurnLapsesAfter = 10s;
// A new master may lack the last writes. This is the time that the nodes have to give it those.
constexpr Duration kPauseAfterFailover = 2s;

// Arguments: the document, its name among what is kept, how long a place lasts, and the greatest
// age of one that counts. Gives 1 and the latest version to the first in the queue.
constexpr std::string_view kAskForTurn = R"lua(
local queue, lasts = 'turn:' .. ARGV[3], tonumber(ARGV[5])
local places = call('HGETALL', queue)
local own, first, last = nil, math.huge, 0
for i = 1, #places, 2 do
  local place, heard = places[i + 1]:match('^(%d+) (%d+)$')
  if not place or math.abs(now_ms - heard) > tonumber(ARGV[6]) then
    call('HDEL', queue, places[i])
  elseif places[i] == self then
    own = tonumber(place)
  else
    first, last = math.min(first, place), math.max(last, place)
  end
end
own = own or last + 1
call('HSET', queue, self, whole(own) .. ' ' .. whole(now_ms))
call('PEXPIRE', queue, lasts)
if own > first then return {0} end
return {1, call('HGET', 'kept:document', ARGV[4]) or ''}
)lua";

constexpr std::string_view kEndTurn = "call('HDEL', 'turn:' .. ARGV[3], self)";

std::unexpected<config::Refusal> refusal(config::Refusal::Kind kind, std::string message) {
  return std::unexpected(config::Refusal{kind, std::move(message)});
}

}  // namespace

config::Edited Editor::edit(const std::string& name, const config::EditFunction& edit) {
  using Kind = config::Refusal::Kind;
  const std::scoped_lock lock{editing_};
  const std::optional<Turn> turn = is_document_name(name) ? wait_for_turn(name) : std::nullopt;
  if (!turn) {
    redis_.reset();
    return write(name, edit);
  }
  config::Edited edited =
      refusal(Kind::busy, fmt::format("another node is writing {}: try again", name));
  if (const Result<> caught_up = turn->latest ? catch_up(*turn->latest) : Result<>{}; !caught_up) {
    edited = refusal(Kind::conflict,
                     "this write would undo another node's, which is not in force "
                     "here: " +
                         printable(caught_up.error(), 500));
  } else if (turn->has_come) {
    edited = write(name, edit);
  }
  end_turn(name);
  return edited;
}

std::optional<Editor::Turn> Editor::wait_for_turn(const std::string& name) {
  pause_after_failover();
  if (!outbox_.is_online()) return std::nullopt;
  const Instant end = Clock::now() + kTurnPatience;
  auto reply = ask_for_turn(name);
  for (Duration pause = 1ms; reply && (*reply)[0].integer() != 1; reply = ask_for_turn(name)) {
    if (Clock::now() >= end) return Turn{};
    std::this_thread::sleep_for(pause);
    pause = std::min<Duration>(2 * pause, 10ms);
  }
  if (!reply) {
    log::warning("{} is written without Redis: {}", name, reply.error());
    return std::nullopt;
  }

  const std::string_view line = (*reply)[1].text();
  if (line.empty()) return Turn{true};
  auto change = decode(line, link_.timebase(), Clock::now());
  auto* latest = change ? std::get_if<SharedDocument>(&*change) : nullptr;
  if (latest != nullptr && latest->name == name) return Turn{true, std::move(*latest)};
  intake_.refuse(name, Clock::now());
  return Turn{true};
}

void Editor::pause_after_failover() const {
  if (const auto at = link_.last_failover())
    std::this_thread::sleep_until(*at + kPauseAfterFailover);
}

// A connection that was open already may have been closed long ago, as nothing watches it between
// writes, or just now by a failover.
Result<RedisReply> Editor::ask_for_turn(const std::string& name) {
  const bool was_open = redis_.has_value();
  auto reply = ask_once(name);
  return !reply && was_open ? ask_once(name) : reply;
}

Result<RedisReply> Editor::ask_once(const std::string& name) {
  pause_after_failover();
  if (!redis_) {
    auto connected = link_.connect(kAnswerTime);
    if (!connected) return std::unexpected(connected.error());
    redis_ = std::move(*connected);
  }
  // Places from before a failover were given up on the old master, where the new one cannot see.
  const auto failover = link_.last_failover();
  const Duration max_age =
      failover ? std::min<Duration>(kTurnLapsesAfter, Clock::now() - *failover) : kTurnLapsesAfter;
  auto reply = link_.eval(*redis_, kAskForTurn,
                          {name, keeping_of(SharedDocument{name}, Clock::now()).name,
                           std::to_string(kTurnLapsesAfter / 1ms), std::to_string(max_age / 1ms)});
  if (!reply) redis_.reset();
  return reply;
}

// Otherwise it lapses.
void Editor::end_turn(const std::string& name) {
  if (redis_ && !link_.eval(*redis_, kEndTurn, {name})) redis_.reset();
}

// It may be valid only beside another document that is on its way here.
Result<> Editor::catch_up(const SharedDocument& latest) {
  const Instant end = Clock::now() + kAnswerTime;
  Result<> taken = documents_.take(latest);
  for (; !taken && Clock::now() < end; taken = documents_.take(latest)) {
    std::this_thread::sleep_for(100ms);
  }
  return taken;
}

config::Edited Editor::write(const std::string& name, const config::EditFunction& edit) {
  auto [edited, version] = documents_.write(name, edit);
  if (!version) return std::move(edited);
  const Change change{std::move(*version)};
  // Not through the outbox, since it must be in Redis before the next turn begins.
  if (redis_ && !publish(link_, *redis_, {&change, 1}, PublishMode::news)) redis_.reset();
  if (!redis_) outbox_.add(change);
  return std::move(edited);
}

}  // namespace sipsieve::cluster
