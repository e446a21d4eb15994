#include "cluster/changes/changes.hpp"
#include "cluster/changes/codec.hpp"

namespace sipsieve::cluster {
namespace {

// Arguments: "again" or not, how long anything is kept, and of each change its name, life and line
// and the suffix of its stream.
constexpr std::string_view kPublish = R"lua(
local again, remembered = ARGV[3] == 'again', ARGV[4]
local streams, touched = {}, {}
-- The members of a line are in the order of their names.
local function writes_of(line) return line:match('^%d+ {"history":"([%x,]*)') or '' end
local function includes(writes, other) return other ~= '' and writes:find(other:sub(-9), 1, true) end
for i = 5, #ARGV, 4 do
  local name, life, line, suffix = ARGV[i], tonumber(ARGV[i + 1]), ARGV[i + 2], ARGV[i + 3]
  local is_news = not again
  if name ~= '' and life > 0 then
    local kept = 'kept:' .. name:match('^%a+')
    local old = call('HGET', kept, name) or ''
    local stamp, old_stamp = line:match('^%d*'), old:match('^%d*')
    local lead = (tonumber(stamp) or 0) - (tonumber(old_stamp) or 0)
    -- A change that went through a node comes back with a time that is a little off.
    local same = again and math.abs(lead) < 1e6 and line:sub(#stamp + 1) == old:sub(#old_stamp + 1)
    local later = not same and (lead >= 0 or (tonumber(old_stamp) or 0) > now + 60e6)
    -- As in supersedes(), time decides only between documents of which neither includes the other.
    local writes, old_writes = writes_of(line), writes_of(old)
    if includes(old_writes, writes) then
      same, later = writes == old_writes, false
    elseif includes(writes, old_writes) then
      later = true
    end
    if later then
      call('HSET', kept, name, line)
      is_news = true
    end
    if later or same then
      call('ZADD', 'kept:ends', whole(now_ms + life), name)
      touched[kept], touched['kept:ends'] = true, true
    end
  end
  if is_news then
    streams[suffix] = streams[suffix] or {}
    table.insert(streams[suffix], line)
  end
end
for name in pairs(touched) do call('PEXPIRE', name, remembered) end
for suffix, news in pairs(streams) do
  local head, log = 'head' .. suffix, 'log' .. suffix
  local number = whole((tonumber(call('HGET', head, 'number')) or 0) + 1)
  call('HSET', head, 'number', number)
  call('XADD', log, 'MINID', whole(now_ms - 60000), '*',
       'number', number, 'node', self, 'lines', table.concat(news, '\n'))
  call('PEXPIRE', head, 60000)
  call('PEXPIRE', log, 60000)
end
return 0
)lua";

}  // namespace

Result<> publish(const RedisLink& link, Redis& redis, std::span<const Change> changes,
                 PublishMode mode) {
  constexpr std::size_t kBatchBytes = 1 << 20;
  do {
    const Instant now = Clock::now();
    const Timebase timebase = link.timebase();
    Redis::Words words{mode == PublishMode::again ? "again" : "news",
                       std::to_string(kRemembered / 1ms)};
    for (std::size_t bytes = 0; !changes.empty() && bytes < kBatchBytes;
         changes = changes.subspan(1)) {
      Retention keeping = keeping_of(changes.front(), now);
      words.push_back(std::move(keeping.name));
      words.push_back(std::to_string((keeping.until - now) / 1ms));
      bytes += words.emplace_back(encode(changes.front(), timebase)).size();
      words.emplace_back(kStreamSuffixes.at(stream_of(changes.front())));
    }
    const auto reply = link.eval(redis, kPublish, std::move(words));
    if (!reply) return std::unexpected(reply.error());
  } while (!changes.empty());
  return {};
}

Result<> ChangePublisher::begin(Redis& /*redis*/) {
  outbox_.set_online(true);
  if (outbox_.take_resync_due()) pending_.restate = true;
  return {};
}

Result<> ChangePublisher::step(Redis& redis, const std::stop_token& stop) {
  std::vector<Change> changes = outbox_.take(kChangesInBatch, kProbeInterval, stop);
  if (auto sent = publish(link_, redis, changes, PublishMode::news); !sent) {
    outbox_.set_online(false);
    outbox_.put_back(std::move(changes));
    return sent;
  }
  if (outbox_.take_resync_due()) pending_.restate = true;
  return {};
}

}  // namespace sipsieve::cluster
