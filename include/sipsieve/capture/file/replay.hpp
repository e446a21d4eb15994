#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/net/stats.hpp"
#include "sipsieve/sip/counts.hpp"

namespace sipsieve::capture {

// The time of a replay's first packet.
inline constexpr Instant kReplayStart{std::chrono::hours{48}};

struct ReplayProgress {
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  std::optional<std::uint64_t> total_bytes;  // unknown for a pipe
  Instant now;
};

struct ReplayOptions {
  // Captures, which may be compressed, and folders of them, in any order. "-" is standard input.
  std::vector<std::string> files;
  std::vector<net::Prefix> sbc;  // empty: worked out from the traffic
  std::vector<std::uint16_t> ports;
  std::vector<std::uint16_t> tls_ports;
  bool any_port = false;  // also take what reads as SIP on other ports
  config::Caps caps;      // of which those on reassembly apply

  // Called once before the first delivery, with Unix time minus Instant.
  std::function<void(Duration epoch_offset)> on_start;
  // Called after every few thousand packets.
  std::function<void(const ReplayProgress&)> on_progress;
};

// A file that was captured with a snap length.
struct SnappedFile {
  std::string name;
  std::size_t snap_length = 0;
  std::uint64_t packets = 0;  // that were longer
};

struct ReplaySummary {
  std::uint64_t packets = 0;
  Instant end = kReplayStart;    // of the last packet
  std::vector<net::Prefix> sbc;  // as given or as worked out; empty if there was no SIP
  sip::MessageCounts elsewhere;  // neither to nor from the SBC's SIP ports, so not delivered
  net::DecodeStats wire;
  std::vector<SnappedFile> snapped;
  std::uint64_t cut_messages = 0;  // deliveries that lost headers
  // A file that is cut short or damaged, timestamps that jump, a link type that is not known.
  std::vector<std::string> warnings;
  bool complete = true;  // false if some file could not be read to its end
};

// Delivers the files' traffic, merged by time, on their own clock. Fails, before any delivery, if a
// file that is named cannot be opened or is not a capture.
Result<ReplaySummary> replay(const ReplayOptions& options, net::Receiver& receiver);

}  // namespace sipsieve::capture
