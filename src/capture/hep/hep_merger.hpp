#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "capture/hep/hep.hpp"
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

  const HepStats& stats() const { return stats_; }
  // Of the malformed: messages in which neither end could be told for the SBC.
  std::uint64_t unplaced() const { return unplaced_; }

 private:
  // TLS records that are to go uncounted, because their messages came by HEP.
  struct Credit {
    std::uint32_t tag = 0;
    std::uint32_t records = 0;
  };

  bool is_first(const net::Delivery& delivery, std::uint32_t place);
  void add_credit(const net::Endpoint& peer);
  bool spend_credit(const net::Endpoint& peer);

  std::string key_;
  Hasher hasher_;
  net::Receiver& receiver_;
  net::Deduplicator sightings_;
  std::vector<Credit> credits_;
  HepStats stats_;
  std::uint64_t unplaced_ = 0;
};

}  // namespace sipsieve::capture
