#include "cluster/counts/count_exchange.hpp"

#include <algorithm>
#include <utility>

#include "cluster/changes/codec.hpp"

namespace sipsieve::cluster {
namespace {

constexpr Duration kUrgentInterval = 25ms;
constexpr Duration kCalmInterval = 100ms;
// With the interval, it bounds what a flood of new senders costs the engine and Redis.
constexpr std::size_t kKeysInBatch = 500;

// A key is a hash with a field for each node: 14 digits of when it lapses, 9 bytes of handle, and
// the bins. A node that states a key leaves its name in the inbox of the others that hold it, so
// they learn of it with no traffic of their own. A key that many nodes hold is busy enough without.
//
// Arguments: the name, life and handle with bins of each key. Gives, for those and for the inbox's,
// this node's handle and the others' bins.
constexpr std::string_view kExchange = R"lua(
local answer, seen, inboxes = {}, {}, {}
local function read(name, stated)
  local key = 'count:' .. name
  local fields = call('HGETALL', key)
  local entry, last = {''}, 0
  for i = 1, #fields, 2 do
    local node, value = fields[i], fields[i + 1]
    local ends = tonumber(value:sub(1, 14):match('^%d+$')) or 0
    if ends <= now_ms then
      call('HDEL', key, node)
    elseif node == self then
      entry[1] = value:sub(15, 23)
    else
      entry[#entry + 1] = value:sub(24)
      if stated and #fields <= 16 then
        inboxes[node] = inboxes[node] or {}
        table.insert(inboxes[node], name)
      end
    end
    last = math.max(last, ends)
  end
  if stated then call('PEXPIREAT', key, whole(last)) end
  if entry[1] ~= '' then answer[#answer + 1] = entry end
  seen[name] = true
end
for i = 3, #ARGV, 3 do
  local ends = string.format('%014.0f', now_ms + ARGV[i + 1])
  call('HSET', 'count:' .. ARGV[i], self, ends .. ARGV[i + 2])
  read(ARGV[i], true)
end
for _, name in ipairs(call('SPOP', 'inbox:' .. self, 250)) do
  if not seen[name] then read(name, false) end
end
for node, names in pairs(inboxes) do
  if call('SCARD', 'inbox:' .. node) < 5000 then
    call('SADD', 'inbox:' .. node, unpack(names))
    call('PEXPIRE', 'inbox:' .. node, 3000)
  end
end
return answer
)lua";

}  // namespace

Result<> CountExchange::step(Redis& redis, const std::stop_token& stop) {
  const Instant began = Clock::now();
  if (began >= beat_at_) {
    beat_at_ = began + kProbeInterval;
    if (auto beaten = heartbeat_.beat(redis, false); !beaten) return beaten;
  }
  const bool calm_too = began >= calm_at_;
  std::vector<policy::SharedKey> keys;
  host_.with_engine(
      [&](policy::Engine& engine) { keys = engine.take_changes(kKeysInBatch, !calm_too); });
  // A backlog is worked off at the faster pace. Half a step early, so as not to be a whole one
  // late.
  if (calm_too && keys.size() < kKeysInBatch)
    calm_at_ = began + kCalmInterval - kUrgentInterval / 2;

  // Even with nothing to say, there is the inbox to read.
  std::span<const policy::SharedKey> left = keys;
  for (bool due = calm_too; due || !left.empty(); due = false) {
    const auto batch = left.first(std::min(left.size(), 2 * kKeysInBatch));
    if (auto exchanged = exchange(redis, batch); !exchanged) return exchanged;
    left = left.subspan(batch.size());
  }
  rest_until(began + kUrgentInterval, stop);
  return {};
}

Result<> CountExchange::exchange(Redis& redis, std::span<const policy::SharedKey> keys) {
  const Instant now = Clock::now();
  const Timebase timebase = link_.timebase();
  Redis::Words words;
  words.reserve(3 * keys.size() + 2);
  for (const policy::SharedKey& key : keys) {
    words.push_back(key.name);
    words.push_back(std::to_string((std::max(key.keep_until, now + 1s) - now) / 1ms));
    words.push_back(encode_handle(key.handle) + encode_bins(key.bins, timebase));
  }
  const auto reply = link_.eval(redis, kExchange, std::move(words));
  if (!reply) return std::unexpected(reply.error());
  keys_sent_ += keys.size();
  hand_over(*reply);
  return {};
}

void CountExchange::hand_over(const ReplyView& entries) {
  constexpr std::size_t kMostNodes = 1000;
  const Timebase timebase = link_.timebase();
  std::vector<std::pair<policy::SharedHandle, std::vector<policy::SharedBin>>> remote;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const ReplyView entry = entries[i];
    const auto handle = decode_handle(entry[0].text());
    bool valid = handle.has_value();
    std::vector<policy::SharedBin> bins;
    for (std::size_t node = 1; node < std::min(entry.size(), kMostNodes); ++node) {
      valid = decode_bins(entry[node].text(), timebase, bins) && valid;
    }
    if (!valid) intake_.refuse("a count", Clock::now());
    if (handle) remote.emplace_back(*handle, std::move(bins));
  }
  if (remote.empty()) return;
  host_.with_engine([&](policy::Engine& engine) {
    for (const auto& [handle, bins] : remote) engine.set_remote(handle, bins);
  });
}

}  // namespace sipsieve::cluster
