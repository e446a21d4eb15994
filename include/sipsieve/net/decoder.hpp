#pragma once

#include <cstddef>
#include <memory>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/net/packet.hpp"
#include "sipsieve/net/prefix_set.hpp"
#include "sipsieve/net/stats.hpp"
#include "sipsieve/net/tunnels.hpp"

namespace sipsieve::net {

class Fragments;

bool is_understood(LinkType type);

// Turns frames into UDP datagrams and TCP segments: links, tunnels, extension headers and fragments
// come off. ICMP is never looked into, so what an error quotes is not traffic.
class Decoder {
 public:
  struct Options {
    Tunnels tunnels;
    PrefixSet tunnel_senders;  // empty: anyone
    // Files are often written with checksums that hardware was to fill in, or with none.
    bool verify_checksums = false;
  };

  Decoder(Options options, std::size_t max_datagrams, std::size_t max_bytes, const Hasher& hasher,
          PacketHandler& handler);
  ~Decoder();

  void configure(Options options) { options_ = std::move(options); }
  // Time must not run backwards, here or in advance().
  void decode(const Frame& frame);
  // Passes on the fragments that have waited long enough, each at the time when its wait ended.
  void advance(Instant now);
  void report(DecodeStats& stats) const;

 private:
  void decode_ip(std::string_view bytes, Datagram& datagram, Instant at);
  void decode_ipv4(std::string_view bytes, Datagram& datagram, Instant at);
  void decode_ipv6(std::string_view bytes, Datagram& datagram, Instant at);
  void decode_payload(Datagram& datagram, Instant at);
  bool skip_extensions(Datagram& datagram, Instant at);
  bool decode_tunnel(const Datagram& datagram, Instant at);
  void decode_transport(const Datagram& datagram, Instant at);
  void add_fragment(const Datagram& fragment, std::size_t offset, bool more, Instant at);

  Options options_;
  PacketHandler& handler_;
  std::unique_ptr<Fragments> fragments_;
  Instant deadline_ = kNever;
  std::uint64_t malformed_ = 0;
};

}  // namespace sipsieve::net
