#pragma once

#include <cstddef>
#include <cstdint>

#include "sipsieve/net/aged_table.hpp"
#include "sipsieve/net/packet.hpp"

namespace sipsieve::capture {

// The TCP connections that the SBC itself opened from a port that is not for SIP. One is followed
// from the first SIP that the SBC writes to it, so nobody else can add one.
class OpenedConnections {
 public:
  OpenedConnections(std::size_t most, const Hasher& hasher);

  // Each is true if the segment is of such a connection.
  bool follow_sent(const net::Packet& segment);
  bool follow_received(const net::Packet& segment);

 private:
  // Without the SBC's address, which NAT makes differ between the two directions.
  struct OpenedKey {
    net::Endpoint peer;
    std::uint16_t sbc_port = 0;

    bool operator==(const OpenedKey&) const = default;
    friend std::uint64_t hash(const Hasher& hasher, const OpenedKey& key) {
      return hasher(net::hash(hasher, key.peer), key.sbc_port);
    }
  };
  using OpenedTable = net::AgedTable<OpenedKey, bool>;

  static bool renew(OpenedTable& table, const OpenedKey& key, Instant now);
  static void add(OpenedTable& table, std::size_t most, const OpenedKey& key, Instant now);

  std::size_t most_;
  OpenedTable begun_;  // by any program of the SBC's host, so apart from those that matter
  OpenedTable followed_;
};

}  // namespace sipsieve::capture
