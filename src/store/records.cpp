#include "store/records.hpp"

#include <algorithm>
#include <charconv>
#include <limits>
#include <utility>

#include "sipsieve/base/text.hpp"
#include "sipsieve/policy/record_text.hpp"

namespace sipsieve::store {
namespace {

using std::chrono::microseconds;

constexpr std::int64_t kNeverTick = std::numeric_limits<std::int64_t>::max();
constexpr std::int64_t kFarthest = microseconds{std::chrono::years{140}}.count();
constexpr std::size_t kLongestText = 1024;

}  // namespace

std::int64_t to_microseconds(Duration span) {
  return std::chrono::floor<microseconds>(span).count();
}

Duration from_microseconds(std::int64_t count) {
  return microseconds{std::clamp(count, -kFarthest, kFarthest)};
}

Timeline::Timeline(std::int64_t tick, Instant at)
    : ahead_(to_microseconds(from_microseconds(tick)) - to_microseconds(at.time_since_epoch())) {}

std::int64_t Timeline::tick(Instant instant) const {
  if (instant == kNever) return kNeverTick;
  return to_microseconds(instant.time_since_epoch()) + ahead_.count();
}

Instant Timeline::instant(std::int64_t tick) const {
  return tick == kNeverTick ? kNever : Instant{from_microseconds(tick) - ahead_};
}

TargetKey::TargetKey(const policy::Target& target) {
  std::ranges::copy(target.address.first.bytes(), bytes_.begin());
  bytes_[16] = static_cast<char>(target.address.bits);
  bytes_[17] = static_cast<char>(target.transport ? std::to_underlying(*target.transport) : 0);
  bytes_[18] = static_cast<char>(target.port >> 8);
  bytes_[19] = static_cast<char>(target.port);
}

std::optional<policy::Target> TargetKey::parse(std::string_view bytes) {
  if (bytes.size() != sizeof(TargetKey)) return std::nullopt;
  const auto byte = [&](std::size_t i) { return static_cast<std::uint8_t>(bytes[i]); };
  const auto address = net::Address::from_v6_bytes(bytes.data());
  const net::Transport transport{byte(17)};
  const auto port = static_cast<std::uint16_t>(byte(18) << 8 | byte(19));
  auto target = policy::Target::of(net::Prefix::of(address, std::min<int>(byte(16), 128)));
  if (transport == net::Transport::udp || transport == net::Transport::tcp) {
    target = port == 0 ? policy::Target::of(target.address, transport)
                       : policy::Target::of(net::Endpoint{address, port, transport});
  }
  // Whatever was misread above does not give the same bytes back.
  return TargetKey{target}.blob().bytes == bytes ? std::optional{target} : std::nullopt;
}

void bind_block(SqlParameters& parameters, const TargetKey& target, const policy::Block& block,
                const Timeline& timeline) {
  parameters << target.blob() << policy::to_string(block.drops) << policy::to_string(block.cause)
             << timeline.tick(block.since) << timeline.tick(block.expires) << block.allowed
             << scope_name(block.limit) << block.key << limit_name(block.limit) << block.device
             << block.realm << block.account << block.first_line << block.user_agent << block.reason
             << block.node << policy::to_string(block.standing) << std::int64_t{block.held};
}

std::optional<policy::Block> read_block(Row& row, const Timeline& timeline) {
  const auto target = TargetKey::parse(row.bytes());
  const auto drops = policy::parse_drops(row.bytes());
  const auto cause = policy::parse_cause(row.bytes());
  if (!target || !drops || !cause) return std::nullopt;
  policy::Block block{*target, *drops, *cause, timeline.instant(row.number()),
                      timeline.instant(row.number())};
  block.allowed = row.optional_number();
  std::string scope;
  std::string limit;
  for (std::string* text : {&scope, &block.key, &limit, &block.device, &block.realm, &block.account,
                            &block.first_line, &block.user_agent, &block.reason, &block.node}) {
    *text = printable(row.bytes(), kLongestText);
  }
  block.limit = policy::parse_broken_limit(scope, limit);
  // The first release saved another node's block for failures under a cause that it knew.
  if (std::holds_alternative<policy::FailureLimit>(block.limit))
    block.cause = policy::Cause::failures;
  block.standing = policy::parse_standing(row.bytes()).value_or(policy::Standing::stranger);
  block.held = row.number() != 0;
  return block;
}

std::optional<policy::StandingRecord> read_standing(Row& row, const Timeline& timeline) {
  const auto kind = policy::parse_standing_kind(row.bytes());
  const auto target = TargetKey::parse(row.bytes());
  if (!kind || !target || target->transport) return std::nullopt;
  return policy::StandingRecord{*kind, target->address,
                                static_cast<policy::NameDigest>(row.number()),
                                timeline.instant(row.number())};
}

std::optional<policy::FailureOffence> read_failure_offence(Row& row, const Timeline& timeline) {
  const auto target = TargetKey::parse(row.bytes());
  const std::int64_t step = row.number();
  policy::FailureOffence offence{.since = timeline.instant(row.number()),
                                 .block_ends = timeline.instant(row.number()),
                                 .until = timeline.instant(row.number())};
  const auto port = row.optional_number();
  auto names = policy::split_digests(row.bytes());
  if (!target || target->transport || !names || !std::in_range<std::uint8_t>(step) ||
      !std::in_range<std::uint16_t>(port.value_or(0))) {
    return std::nullopt;
  }
  offence.address = target->address;
  offence.step = static_cast<std::uint8_t>(step);
  if (port) offence.port = static_cast<std::uint16_t>(*port);
  offence.names = std::move(*names);
  return offence;
}

std::string join_times(const std::vector<Instant>& times, const Timeline& timeline) {
  std::string text;
  for (const Instant time : times) text += fmt::format("{} ", timeline.tick(time));
  return text;
}

std::vector<Instant> split_times(std::string_view text, const Timeline& timeline) {
  std::vector<Instant> times;
  while (!text.empty()) {
    std::int64_t tick = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), tick);
    if (error != std::errc{}) break;
    times.push_back(timeline.instant(tick));
    text = trim(text.substr(end - text.data()));
  }
  return times;
}

bool matches(const EventFilter& filter, const Event& event) {
  const auto has = [&](const std::string& wanted, std::string policy::Block::* of_block,
                       const std::string& own) {
    return wanted.empty() || (event.block ? (*event.block).*of_block : own) == wanted;
  };
  return event.id > filter.after_id && event.id <= filter.up_to_id &&
         (!filter.since || event.time >= *filter.since) &&
         (filter.type.empty() || event.type == filter.type) &&
         (!filter.address ||
          (event.block && event.block->target.address.overlaps(*filter.address))) &&
         has(filter.device, &policy::Block::device, event.device) &&
         has(filter.realm, &policy::Block::realm, event.realm) &&
         has(filter.account, &policy::Block::account, event.account);
}

}  // namespace sipsieve::store
