#include "cluster/allowances/allowance_exchange.hpp"

#include "cluster/allowances/allowance_codec.hpp"

namespace sipsieve::cluster {
namespace {

// Arguments: the edition that the node knows, and the address and line of each allowance to write.
// Returns the edition and, unless that is the known one, every line.
constexpr std::string_view kExchangeAllowances = R"lua(
local function numbers(line)
  local version, kept_until = (line or ''):match('^(%d+) (%d+) ')
  return tonumber(version) or -1, tonumber(kept_until) or 0
end
local written = false
for i = 4, #ARGV, 2 do
  if numbers(ARGV[i + 1]) > numbers(call('HGET', 'allowed', ARGV[i])) then
    call('HSET', 'allowed', ARGV[i], ARGV[i + 1])
    written = true
  end
end
if written then call('HSET', 'allowed', 'edition', self .. whole(now)) end

local answer = {call('HGET', 'allowed', 'edition') or ''}
if answer[1] == ARGV[3] then return answer end
local entries, last = call('HGETALL', 'allowed'), now
for i = 1, #entries, 2 do
  local _, kept_until = numbers(entries[i + 1])
  if kept_until > now then
    answer[#answer + 1] = entries[i + 1]
    last = math.max(last, math.min(kept_until, 2 ^ 52))
  elseif entries[i] ~= 'edition' then
    call('HDEL', 'allowed', entries[i])
  end
end
if written then call('PEXPIREAT', 'allowed', whole(last / 1000 + 1000)) end
return answer
)lua";

}  // namespace

Result<> AllowanceExchange::step(Redis& redis, const std::stop_token& stop) {
  rest_until(Clock::now() + 250ms, stop);
  return stop.stop_requested() ? Result<>{} : exchange(redis);
}

Result<> AllowanceExchange::exchange(Redis& redis) {
  const Timebase timebase = link_.timebase();
  const std::uint64_t revision = table_.revision();
  Redis::Words words{edition_};
  if (revision != told_revision_) {
    for (const Allowance& allowance : table_.with_ended(Clock::now())) {
      const auto known = in_redis_.find(allowance.address);
      if (known != in_redis_.end() && known->second >= allowance.version) continue;
      words.push_back(net::to_string(allowance.address));
      words.push_back(encode_allowance(allowance, timebase));
    }
  }
  const auto reply = link_.eval(redis, kExchangeAllowances, std::move(words));
  if (!reply) return std::unexpected(reply.error());
  told_revision_ = revision;
  if ((*reply)[0].text() == edition_) return {};

  edition_ = (*reply)[0].text();
  in_redis_.clear();
  told_revision_.reset();  // Redis may have lost some
  const Instant now = Clock::now();
  std::vector<Allowance> allowances;
  for (std::size_t i = 1; i < reply->size(); ++i) {
    if (auto allowance = decode_allowance((*reply)[i].text(), timebase, now)) {
      in_redis_[allowance->address] = allowance->version;
      allowances.push_back(std::move(*allowance));
    } else {
      intake_.refuse("an allowance: " + allowance.error(), now);
    }
  }
  table_.merge(allowances, now);
  return {};
}

}  // namespace sipsieve::cluster
