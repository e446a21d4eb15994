#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "capture/hep/hep.hpp"
#include "capture/hep/hep_streams.hpp"
#include "capture/sbc_ports.hpp"
#include "sipsieve/capture/stats.hpp"
#include "sipsieve/net/deduplicator.hpp"
#include "sipsieve/net/delivery.hpp"

namespace sipsieve::capture {

// Joins what HEP reports to what the wire shows, so that a message counts once.
class HepMerger final : public net::Receiver {
 public:
  // An empty `key` asks for none.
  HepMerger(std::string key, const Hasher& hasher, net::Receiver& receiver);

  void set_key(std::string key) { key_ = std::move(key); }

  // From the wire.
  void receive(const net::Delivery& delivery) override;
  // One packet from a listed sender.
  void mirror(std::string_view bytes, net::Address sender, const SbcPorts& scope, Instant at);
  void advance(Instant now) { streams_.advance(now); }

  const HepStats& stats() const { return stats_; }
  // Of the malformed: packets in which neither end could be told for the SBC,
  std::uint64_t unplaced() const { return unplaced_; }
  // and those that give no address for the other end.
  std::uint64_t without_peer() const { return without_peer_; }

 private:
  // How the TLS records of one connection stand to what HEP has reported of it.
  struct Records {
    std::uint32_t tag = 0;
    std::uint16_t credit = 0;      // are to go uncounted, because their messages came by HEP
    std::uint16_t unmirrored = 0;  // were on the wire, and no read has come for them yet
  };

  struct Mirrored final : net::Receiver {
    explicit Mirrored(HepMerger& owner) : merger(owner) {}
    void receive(const net::Delivery& delivery) override { merger.take_mirrored(delivery); }
    HepMerger& merger;
  };

  void take_read(const net::Delivery& read, const net::Endpoint& sbc, bool correlated);
  void take_mirrored(net::Delivery delivery);
  bool is_first(const net::Delivery& delivery, std::uint32_t place);
  Records& records_of(const net::Endpoint& peer);

  std::string key_;
  Hasher hasher_;
  net::Receiver& receiver_;
  net::Deduplicator sightings_;
  std::vector<Records> records_;
  Mirrored mirrored_{*this};
  HepStreams streams_{hasher_, mirrored_};
  HepStats stats_;
  std::uint64_t unplaced_ = 0;
  std::uint64_t without_peer_ = 0;
};

}  // namespace sipsieve::capture
