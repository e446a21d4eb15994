// Input: what another node left in Redis.
#include "cluster/allowances/allowance_codec.hpp"
#include "cluster/changes/codec.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

constexpr cluster::Timebase kSharedClock{};
constexpr Instant kReadAt{1h};

void read_as_change(std::string_view input) {
  const auto change = cluster::decode(input, kSharedClock, kReadAt);
  if (!change) return require(is_text(change.error()), "a refusal is text");
  require(cluster::made_at(*change) <= kReadAt, "no change is from the future");
  require(is_text(cluster::keeping_of(*change, kReadAt).name), "its name in Redis is text");
  // A document is checked before it is passed on, and a list of offences is put in order.
  if (std::holds_alternative<cluster::SharedDocument>(*change) ||
      std::holds_alternative<policy::Offences>(*change)) {
    return;
  }
  const std::string line = cluster::encode(*change, kSharedClock);
  const auto again = cluster::decode(line, kSharedClock, kReadAt);
  require(again && cluster::encode(*again, kSharedClock) == line, "a change can be passed on");
}

void read_as_allowance(std::string_view input) {
  const auto allowance = cluster::decode_allowance(input, kSharedClock, kReadAt);
  if (!allowance) return require(is_text(allowance.error()), "a refusal is text");
  require(allowance->since <= kReadAt && allowance->since <= allowance->expires &&
              allowance->expires <= allowance->kept_until,
          "an allowance has begun, and is kept until it ends");
  require(is_text(allowance->reason) && is_text(allowance->by), "what it says stays text");
}

void read_as_counts(std::string_view input) {
  std::vector<policy::SharedBin> bins;
  const bool read = cluster::decode_bins(input, kSharedClock, bins);
  require(read ? cluster::encode_bins(bins, kSharedClock) == input : bins.empty(),
          "counts are read whole or not at all");
  const auto handle = cluster::decode_handle(input);
  require(!handle || cluster::encode_handle(*handle) == input, "a handle has one form");
}

void run_cluster_message(std::string_view input) {
  read_as_change(input);
  read_as_allowance(input);
  read_as_counts(input);
}

Seeds cluster_message_seeds() {
  const std::string sender = R"(1000 {"address": "192.0.2.7", "lasts": 60000000, )";
  const std::string endpoint = sender + R"("transport": "udp", "port": 5060, )";
  return {
      endpoint + R"("kind": "block", "drops": "all", "cause": "alone", "node": "a", "held": true,
"scope": "device", "limit": "per_minute.invites", "allowed": 3, "standing": "verified"})",
      sender + R"("kind": "lift", "manual_too": true, "drops": "all"})",
      endpoint + R"("kind": "registration", "user": "a%00", "realm": "b"})",
      endpoint + R"("kind": "offences", "before": [10, 0]})",
      sender + R"("kind": "standing", "as": "granted", "name": "00000000000000ff"})",
      endpoint + R"("kind": "failure", "as": "probe", "name": "00000000000000ff",
"device": "1@a", "status": 404, "proved": true, "number": 7})",
      sender + R"("kind": "ladder", "step": 1, "block_lasts": 5, "names": "00000000000000ff"})",
      R"(1000 {"kind": "document", "name": "accounts/a.toml", "history": "",
"text": "tier = 1\n#(in force after an upgrade) [failures]\n"})",
      R"(1 9 {"address": "::1/128", "since": 1, "lasts": 5, "reason": "a", "by": "b"})",
      std::string(26, '\0')};
}

}  // namespace

const FuzzTarget kClusterMessages{"cluster_messages", cluster_message_seeds, run_cluster_message};

}  // namespace sipsieve::fuzz
