#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "capture/dispatcher.hpp"

namespace sipsieve::capture {

// Holds the first packets of a replay until they show which host is the SBC, and then lets them
// through to the dispatcher. One pass is enough, so it works on a pipe.
class SbcFinder final : public net::PacketHandler {
 public:
  explicit SbcFinder(PacketDispatcher& dispatcher) : dispatcher_(dispatcher) {}

  void handle(const net::Packet& packet) override;
  // Decides on what it has.
  void release();

  // What one host did as a server to one client.
  struct Served {
    std::uint64_t registrations = 0;
    std::uint64_t invites = 0;
    std::uint64_t messages = 0;
  };
  using Services = std::map<std::pair<net::Address, net::Address>, Served>;  // by server, client

 private:
  bool is_settled(const net::Packet& packet) const;
  bool observe(const net::Packet& packet);

  PacketDispatcher& dispatcher_;
  bool has_v4_ = false;
  bool has_v6_ = false;
  Services services_;
  std::deque<std::pair<net::Packet, std::string>> held_;
  std::size_t held_bytes_ = 0;
};

}  // namespace sipsieve::capture
