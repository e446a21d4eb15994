#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "capture/tcp_connection.hpp"
#include "sipsieve/net/aged_table.hpp"

namespace sipsieve::capture {

// Follows TCP connections, within a cap on their number and on the bytes that they hold.
class TcpConnections {
 public:
  TcpConnections(std::size_t max_streams, std::size_t max_bytes, const Hasher& hasher,
                 net::Receiver& receiver);

  void add(const net::Packet& packet, net::Delivery::Direction direction, PortUse carries);

  // Passes on what has waited long enough, each at the time when its wait ended.
  void advance(Instant now) {
    while (streams_.size() > 0 && deadline() <= now) expire();
  }
  // Passes on all that is held.
  void finish(Instant now);
  void report(net::DecodeStats& stats) const;

 private:
  struct ConnectionKey {
    net::Endpoint peer;
    net::Endpoint sbc;

    bool operator==(const ConnectionKey&) const = default;
    friend std::uint64_t hash(const Hasher& hasher, const ConnectionKey& key) {
      return hasher(net::hash(hasher, key.peer), net::hash(hasher, key.sbc));
    }
  };
  using Table = net::AgedTable<ConnectionKey, TcpConnection>;

  // A handshake with no data yet. A flood of them overwrites only others of its kind.
  struct Handshake {
    std::uint64_t digest = 0;
    std::optional<std::uint32_t> inbound;  // the number of the first byte
    std::optional<std::uint32_t> outbound;
  };

  void open(const ConnectionKey& key, const net::Packet& packet, net::Delivery::Direction direction,
            PortUse carries);
  Table::Entry& follow(const ConnectionKey& key, PortUse carries, Instant now);
  void update_waiting(Table::Entry& entry, bool had_gap, Instant now);
  void remove(Table::Entry& entry, Instant now);
  Instant waiting_deadline() const;
  Instant deadline() const;
  void expire();
  TcpConnection::ReadContext context(const ConnectionKey& key, Instant now);

  std::size_t max_streams_;
  Hasher hasher_;
  net::Receiver& receiver_;
  net::DecodeStats stats_;
  net::BufferPool pool_;
  Table streams_;
  net::AgedTable<ConnectionKey, Table::Entry*> waiting_;  // those that hold bytes
  std::vector<Handshake> openings_;
};

}  // namespace sipsieve::capture
