#include <endian.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

#include "cluster/changes/codec.hpp"
#include "cluster/changes/fields.hpp"
#include "sipsieve/base/percent.hpp"
#include "sipsieve/config/edit/edit.hpp"
#include "sipsieve/config/edit/masking.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/policy/record_text.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::cluster {
namespace {

constexpr Duration kLongestSpan = 24h * 366 * 10;
constexpr int kShortestIpv6Address = 32;  // bits, for an address that the engine blocks

std::string read_bytes(FieldReader& fields, const char* name, std::size_t max_bytes) {
  auto bytes = percent_decode(fields.raw_text(name, 3 * max_bytes));
  fields.require(bytes && bytes->size() <= max_bytes, name);
  return std::move(bytes).value_or("");
}

Duration read_span(FieldReader& fields) { return fields.number("lasts", kLongestSpan / 1us) * 1us; }

std::uint16_t read_port(FieldReader& fields) {
  return static_cast<std::uint16_t>(fields.number("port", UINT16_MAX));
}

policy::Target read_target(FieldReader& fields) {
  auto target = policy::Target::of(fields.parsed("address", net::parse_prefix));
  if (!fields.has("transport")) return target;
  const std::string transport = fields.text("transport");
  fields.require(transport == "udp" || transport == "tcp", "transport");
  target.transport = transport == "tcp" ? net::Transport::tcp : net::Transport::udp;
  if (!fields.has("port")) return target;
  fields.require(target.address.bits == 128, "address");
  target.port = read_port(fields);
  // To the first release this was an endpoint. Here it would be the whole address.
  fields.require(target.port != 0, "port");
  return target;
}

// One IPv4 address or one subscriber's IPv6 prefix.
bool is_one_sender(const net::Prefix& prefix) {
  return prefix.first.is_v4() ? prefix.bits == 128 : prefix.bits >= kShortestIpv6Address;
}

policy::Block read_block(FieldReader& fields, Instant at) {
  policy::Block block{
      .target = read_target(fields),
      .drops = fields.parsed("drops", policy::parse_drops),
      .cause = fields.parsed("cause", policy::parse_cause),
      .since = at,
      .expires = fields.has("lasts") ? at + read_span(fields) : kNever,
      .key = fields.text("key"),
      .limit = policy::parse_broken_limit(fields.text("scope"), fields.text("limit")),
      .device = fields.text("device"),
      .realm = fields.text("realm"),
      .account = fields.text("account"),
      .first_line = fields.text("first_line"),
      .user_agent = fields.text("user_agent"),
      .reason = fields.text("reason"),
      .node = fields.text("node")};
  if (fields.has("allowed")) block.allowed = fields.number("allowed", std::int64_t{1} << 40);
  if (fields.has("standing")) block.standing = fields.parsed("standing", policy::parse_standing);
  block.held = fields.member("held") == true;
  if (block.cause == policy::Cause::alone &&
      std::holds_alternative<policy::FailureLimit>(block.limit)) {
    block.cause = policy::Cause::failures;
  }
  fields.require(!block.node.empty(), "node");
  if (block.cause == policy::Cause::manual) {
    fields.require(!block.target.transport && !block.held && block.drops == policy::Drops::all,
                   "cause");
  } else {
    fields.require(is_one_sender(block.target.address), "address");
    fields.require(block.expires != kNever, "lasts");
  }
  return block;
}

Lift read_lift(FieldReader& fields, Instant at) {
  Lift lift{.scope = {.addresses = fields.parsed("address", net::parse_prefix),
                      .manual_too = fields.member("manual_too") == true},
            .at = at,
            .expires = at + read_span(fields)};
  if (fields.has("port")) lift.scope.port = read_port(fields);
  if (fields.has("drops")) lift.scope.drops = fields.parsed("drops", policy::parse_drops);
  return lift;
}

policy::Registration read_registration(FieldReader& fields, Instant at) {
  const policy::Target target = read_target(fields);
  if (!fields.require(target.is_endpoint(), "transport")) return {};
  policy::Registration registration{.endpoint = target.endpoint(),
                                    .user = read_bytes(fields, "user", sip::Identity::kMaxUser),
                                    .realm = read_bytes(fields, "realm", sip::Identity::kMaxRealm),
                                    .since = at,
                                    .expires = at + read_span(fields)};
  fields.require(!registration.realm.empty(), "realm");
  return registration;
}

policy::Offences read_offences(FieldReader& fields, Instant at) {
  constexpr std::size_t kMostOffences = 256;
  policy::Offences offences{read_target(fields)};
  fields.require(is_one_sender(offences.target.address), "address");
  const nlohmann::json& spans = fields.member("before");
  if (!fields.require(spans.is_array() && !spans.empty() && spans.size() <= kMostOffences,
                      "before")) {
    return offences;
  }
  for (const nlohmann::json& span : spans) {
    offences.times.push_back(at - fields.number(span, "before", kLongestSpan / 1us) * 1us);
  }
  return offences;
}

SharedDocument read_document(FieldReader& fields, Instant at) {
  SharedDocument document{.name = fields.text("name"), .at = at};
  fields.require(is_document_name(document.name), "name");
  if (fields.has("text")) {
    document.text = config::unmask_new_tables(fields.raw_text("text", config::kMaxFileSize));
  }
  if (fields.has("history")) {
    auto history = History::parse(fields.raw_text("history", config::kMaxFileSize));
    if (fields.require(history.has_value(), "history")) document.history = std::move(*history);
  }
  return document;
}

net::Prefix read_one_sender(FieldReader& fields) {
  const net::Prefix address = fields.parsed("address", net::parse_prefix);
  fields.require(is_one_sender(address), "address");
  return address;
}

policy::StandingRecord read_standing(FieldReader& fields, Instant at) {
  return {.kind = fields.parsed("as", policy::parse_standing_kind),
          .address = read_one_sender(fields),
          .name = fields.parsed("name", policy::parse_digest),
          .until = at + kRemembered};
}

SharedFailure read_failure(FieldReader& fields, Instant at) {
  const policy::Target target = read_target(fields);
  // It has no port if its packets came from port 0.
  if (!fields.require(target.transport && target.address.bits == 128, "transport")) return {};
  return {.failure = {.kind = fields.parsed("as", policy::parse_failure_kind),
                      .endpoint = target.endpoint(),
                      .name = fields.parsed("name", policy::parse_digest),
                      .device = fields.text("device"),
                      .status = static_cast<std::uint16_t>(fields.number("status", 999)),
                      .proved = fields.member("proved") == true,
                      .at = at},
          .until = at + read_span(fields),
          .number = static_cast<std::uint64_t>(fields.number("number", INT64_MAX))};
}

policy::FailureOffence read_failure_offence(FieldReader& fields, Instant at) {
  const auto span = [&](const char* name) { return fields.number(name, kLongestSpan / 1us) * 1us; };
  policy::FailureOffence offence{
      .address = read_one_sender(fields),
      .step = static_cast<std::uint8_t>(fields.number("step", UINT8_MAX)),
      .since = at,
      .block_ends = fields.has("block_ended") ? at - span("block_ended") : at + span("block_lasts"),
      .until = at + read_span(fields),
      .names = fields.parsed("names", policy::split_digests)};
  if (fields.has("port")) offence.port = read_port(fields);
  return offence;
}

Change read_change(FieldReader& fields, Instant at) {
  const std::string kind = fields.text("kind");
  if (kind == "block") return read_block(fields, at);
  if (kind == "lift") return read_lift(fields, at);
  if (kind == "registration") return read_registration(fields, at);
  if (kind == "offences") return read_offences(fields, at);
  if (kind == "standing") return read_standing(fields, at);
  if (kind == "failure") return read_failure(fields, at);
  if (kind == "ladder") return read_failure_offence(fields, at);
  fields.require(kind == "document", "kind");
  return read_document(fields, at);
}

template <typename Word>
Word word_at(std::string_view bytes, std::size_t at) {
  Word word = 0;
  std::memcpy(&word, bytes.data() + at, sizeof word);
  return word;
}

}  // namespace

bool is_document_name(std::string_view name) {
  if (name == "system.toml") return true;
  if (!name.ends_with(".toml")) return false;
  name.remove_suffix(std::string_view{".toml"}.size());
  constexpr std::array<std::string_view, 3> kFolders{"accounts/", "rules/", "named/"};
  return std::ranges::any_of(kFolders, [name](std::string_view folder) {
    return name.starts_with(folder) && config::is_valid_id(name.substr(folder.size()));
  });
}

Result<Change> decode(std::string_view line, const Timebase& timebase, Instant now) {
  if (line.size() > 2 * config::kMaxFileSize) return failure("it is too long");
  Stamp stamp = -1;
  const char* rest = std::from_chars(line.data(), line.data() + line.size(), stamp).ptr;
  // A change from the future would outrank all that come after it.
  if (stamp < 0 || stamp > timebase.stamp(now + 1min)) return failure("bad time");
  FieldReader fields{line.substr(static_cast<std::size_t>(rest - line.data()))};
  Change change = read_change(fields, std::min(timebase.instant(stamp), now));
  if (!fields.fault().empty()) return failure("bad {}", fields.fault());
  return change;
}

std::optional<policy::SharedHandle> decode_handle(std::string_view bytes) {
  using Kind = policy::SharedHandle::Kind;
  if (bytes.size() != 9) return std::nullopt;
  const auto kind = static_cast<Kind>(word_at<std::uint8_t>(bytes, 8));
  if (kind > Kind::budget) return std::nullopt;
  return policy::SharedHandle{kind, word_at<std::uint64_t>(bytes, 0)};
}

bool decode_bins(std::string_view bytes, const Timebase& timebase,
                 std::vector<policy::SharedBin>& bins) {
  constexpr std::size_t kBinBytes = 13;
  constexpr std::size_t kMostBins = 120;
  if (bytes.size() % kBinBytes != 0 || bytes.size() > kMostBins * kBinBytes) return false;
  const std::size_t before = bins.size();
  for (std::size_t at = 0; at < bytes.size(); at += kBinBytes) {
    const std::uint64_t stamp = be64toh(word_at<std::uint64_t>(bytes, at));
    if (stamp > kLastStamp) {
      bins.resize(before);
      return false;
    }
    bins.push_back({.at = timebase.instant(static_cast<Stamp>(stamp)),
                    .series = word_at<std::uint8_t>(bytes, at + 12),
                    .count = be32toh(word_at<std::uint32_t>(bytes, at + 8))});
  }
  return true;
}

}  // namespace sipsieve::cluster
