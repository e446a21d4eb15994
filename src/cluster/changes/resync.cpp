#include <algorithm>
#include <functional>
#include <vector>

#include "cluster/changes/changes.hpp"

namespace sipsieve::cluster {
namespace {

constexpr std::string_view kScanKept = R"lua(
return call('HSCAN', 'kept:' .. ARGV[3], ARGV[4], 'COUNT', ARGV[5])
)lua";

}  // namespace

Result<> Resync::step(Redis& redis, const std::stop_token& stop) {
  rest_until(Clock::now() + 50ms, stop);
  const Instant now = Clock::now();
  // Or Redis would forget a block with no end.
  if (now >= renew_at_) pending_.restate = true;
  if ((pending_.catch_up || pending_.restate) && now >= rested_at_) {
    busy_ = true;
    Result<> outcome = synchronise(redis);
    busy_ = false;
    // A Redis that is failing under load must not be given this work over and over.
    rested_at_ = Clock::now() + std::min<Duration>(2 * (Clock::now() - now), 1min);
    return outcome;
  }
  if (now < probe_at_) return {};
  probe_at_ = now + kProbeInterval;
  const auto reply = link_.eval(redis, "return 0", {});
  return reply ? Result<>{} : std::unexpected(reply.error());
}

// Reading comes first, so that this node does not restate what was lifted while it was away.
Result<> Resync::synchronise(Redis& redis) {
  const bool restates = pending_.restate.exchange(false);
  const bool reads = pending_.catch_up.exchange(false);
  Result<> outcome = reads ? catch_up(redis) : Result<>{};
  if (!outcome) pending_.catch_up = true;
  if (outcome && restates) outcome = restate(redis);
  if (!outcome && restates) pending_.restate = true;
  return outcome;
}

Result<> Resync::scan(Redis& redis, std::string_view kind, const TakeLines& take) {
  const std::size_t page_size = kind == "document" ? 16 : kChangesInBatch;
  std::string cursor = "0";
  do {
    const auto page =
        link_.eval(redis, kScanKept, {std::string{kind}, cursor, std::to_string(page_size)});
    if (!page) return std::unexpected(page.error());
    cursor = (*page)[0].text();
    std::vector<std::string_view> lines;
    for (std::size_t i = 1; i < (*page)[1].size(); i += 2) lines.push_back((*page)[1][i].text());
    take(lines);
  } while (cursor != "0");
  return {};
}

Result<> Resync::catch_up(Redis& redis) {
  const auto take = [this](std::span<const std::string_view> lines) {
    intake_.take(lines, link_.timebase(), Clock::now());
  };
  for (const std::string_view kind :
       {"lift", "block", "transport", "document", "verified", "standing", "ladder"}) {
    if (auto scanned = scan(redis, kind, take); !scanned) return scanned;
  }

  // A grant clears only the failures before it, so their order matters. A line starts with its
  // time.
  std::vector<std::string> failures;
  auto scanned = scan(redis, "failure", [&](std::span<const std::string_view> lines) {
    if (failures.size() < 2 * SharedFailure::kKept)
      failures.insert(failures.end(), lines.begin(), lines.end());
  });
  if (!scanned) return scanned;
  std::ranges::sort(failures);
  const std::vector<std::string_view> lines{failures.begin(), failures.end()};
  for (std::size_t from = 0; from < lines.size(); from += kChangesInBatch) {
    take(std::span{lines}.subspan(from, std::min(kChangesInBatch, lines.size() - from)));
  }
  return {};
}

Result<> Resync::restate(Redis& redis) {
  Result<> outcome;
  std::vector<Change> batch;
  const auto flush = [&] {
    if (outcome) outcome = publish(link_, redis, batch, PublishMode::again);
    batch.clear();
  };
  const auto tell = [&](Change change) {
    const auto* block = std::get_if<policy::Block>(&change);
    if (block != nullptr && lifts_.ends(*block)) return;
    const bool large = std::holds_alternative<SharedDocument>(change);
    batch.push_back(std::move(change));
    if (large || batch.size() >= kChangesInBatch) flush();
  };
  for (const Lift& lift : lifts_.all(Clock::now())) tell(lift);
  host_.visit_state(tell);
  documents_.visit(tell);
  flush();
  renew_at_ = Clock::now() + 24h;
  return outcome;
}

}  // namespace sipsieve::cluster
