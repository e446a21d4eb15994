#include <algorithm>
#include <utility>
#include <vector>

#include "cluster/changes/changes.hpp"

namespace sipsieve::cluster {
namespace {

constexpr std::string_view kFindEnd = R"lua(
local last = call('XREVRANGE', 'log', '+', '-', 'COUNT', 1)[1]
return {last and last[1] or '0-0', call('HGET', 'head', 'number') or '0'}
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
  const auto end = link_.eval(redis, kFindEnd, {});
  if (!end) return std::unexpected(end.error());
  cursor_ = (*end)[0].text();
  number_ = (*end)[1].integer();
  pending_.catch_up = pending_.restate = true;
  return {};
}

Result<> ChangeSubscriber::step(Redis& redis, const std::stop_token& /*stop*/) {
  if (pending_.rejoin.exchange(false)) return begin(redis);
  const auto reply =
      redis.run({"XREAD", "COUNT", "16", "BLOCK", std::to_string(kProbeInterval / 1ms), "STREAMS",
                 link_.key("log"), cursor_});
  if (!reply) return std::unexpected(reply.error());
  const ReplyView entries = (*reply)[0][1];
  std::vector<std::string_view> lines;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    cursor_ = entries[i][0].text();
    const ReplyView fields = entries[i][1];
    if (fields.size() != 6 || fields[1].integer() <= 0) {
      intake_.refuse("an entry of the stream", Clock::now());
      continue;
    }
    const std::int64_t before = std::exchange(number_, fields[1].integer());
    if (before != number_ - 1) pending_.catch_up = true;
    if (fields[3].text() != link_.id()) split_lines(fields[5].text(), lines);
  }
  if (!lines.empty()) intake_.take(lines, link_.timebase(), Clock::now());
  return {};
}

}  // namespace sipsieve::cluster
