#pragma once

#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sipsieve/base/hash.hpp"
#include "suggest/notes.hpp"

namespace sipsieve::suggest {

// Whose messages are taken together, from the narrowest to the widest.
enum class Grouping : std::uint8_t { name_at_endpoint, endpoint, address, name, passers_by };

// What the SBC made of an endpoint's requests. It is unknown where the capture lacks the answers.
enum class SbcOutcome : std::uint8_t { refused, unknown, served };

// Tells floods from busy customers. Rate alone cannot, so the rate that makes a flood depends on
// whether the SBC serves the sender.
class FloodFinder {
 public:
  explicit FloodFinder(const Hasher& hasher) : hasher_(hasher) {}

  // For each note, the grouping under which it is part of a flood. Notes are in order of time.
  // Floods are remembered from call to call, so that the tail of one is still known.
  std::vector<std::optional<Grouping>> judge(std::span<const Note> notes, int ipv6_prefix);

 private:
  struct FloodSender {
    std::uint64_t endpoint = 0;  // both hashed
    std::uint64_t address = 0;
    SbcOutcome standing = SbcOutcome::unknown;
    bool passes_by = false;  // its address sent next to nothing else
  };
  struct Period {
    Instant first;
    Instant last;
  };

  std::vector<FloodSender> assess(std::span<const Note> notes, int ipv6_prefix);
  std::optional<std::uint64_t> group_of(const Note& note, const FloodSender& sender,
                                        Grouping grouping) const;
  void mark(Grouping grouping, std::span<const Note> notes, std::span<const FloodSender> senders,
            std::span<std::optional<Grouping>> verdicts);
  void remember(std::uint64_t group, Period over, Duration margin);

  Hasher hasher_;
  std::array<bool, 3> answered_{};  // by counter: the SBC was seen to answer such a request
  boost::unordered_flat_map<std::uint64_t, Period> floods_;  // by group
};

// One IPv4 address, or one IPv6 prefix.
inline net::Prefix source_of(const Note& note, int ipv6_prefix) {
  return net::Prefix::of(note.peer.address, note.peer.address.is_v4() ? 128 : ipv6_prefix);
}

}  // namespace sipsieve::suggest
