#include <algorithm>
#include <utility>
#include <vector>

#include "cluster/changes/changes.hpp"

namespace sipsieve::cluster {
namespace {

constexpr std::string_view kFindEnd = R"lua(
local last = call('XREVRANGE', 'log' .. ARGV[3], '+', '-', 'COUNT', 1)[1]
return {last and last[1] or '0-0', call('HGET', 'head' .. ARGV[3], 'number') or '0'}
)lua";

void split_lines(std::string_view text, std::vector<std::string_view>& lines) {
  while (!text.empty()) {
    const std::size_t length = std::min(text.find('\n'), text.size());
    lines.push_back(text.substr(0, length));
    text.remove_prefix(std::min(length + 1, text.size()));
  }
}

}  // namespace

// What came before this place in the stream is in the hashes. A Redis that was out of reach may
// also have lost what it was told.
Result<> ChangeSubscriber::begin(Redis& redis) {
  for (std::size_t i = 0; i < places_.size(); ++i) {
    const auto end = link_.eval(redis, kFindEnd, {std::string{kStreamSuffixes.at(i)}});
    if (!end) return std::unexpected(end.error());
    places_.at(i) = {std::string{(*end)[0].text()}, (*end)[1].integer()};
  }
  pending_.catch_up = pending_.restate = true;
  return {};
}

Result<> ChangeSubscriber::step(Redis& redis, const std::stop_token& /*stop*/) {
  if (pending_.rejoin.exchange(false)) return begin(redis);
  const auto key_of = [&](std::size_t stream) {
    return link_.key(std::string{"log"}.append(kStreamSuffixes.at(stream)));
  };
  const auto reply =
      redis.run({"XREAD", "COUNT", "16", "BLOCK", std::to_string(kProbeInterval / 1ms), "STREAMS",
                 key_of(0), key_of(1), places_[0].cursor, places_[1].cursor});
  if (!reply) return std::unexpected(reply.error());

  // Only the streams that have news are in the reply.
  std::vector<std::string_view> lines;
  for (std::size_t i = 0; i < places_.size() && (*reply)[i].size() > 0; ++i) {
    const ReplyView stream = (*reply)[i];
    follow(places_.at(stream[0].text() == key_of(0) ? 0 : 1), stream[1], lines);
  }
  if (!lines.empty()) intake_.take(lines, link_.timebase(), Clock::now());
  return {};
}

void ChangeSubscriber::follow(StreamPlace& place, const ReplyView& entries,
                              std::vector<std::string_view>& lines) {
  for (std::size_t i = 0; i < entries.size(); ++i) {
    place.cursor = entries[i][0].text();
    const ReplyView fields = entries[i][1];
    if (fields.size() != 6 || fields[1].integer() <= 0) {
      intake_.refuse("an entry of the stream", Clock::now());
      continue;
    }
    const std::int64_t before = std::exchange(place.number, fields[1].integer());
    if (before != place.number - 1) pending_.catch_up = true;
    if (fields[3].text() != link_.id()) split_lines(fields[5].text(), lines);
  }
}

}  // namespace sipsieve::cluster
