#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::net {

// One thing that reached the SBC or left it, with links, fragments and framing taken off.
struct Delivery {
  enum class Kind : std::uint8_t {
    message,       // a datagram or a framed message: SIP, unless the scan finds otherwise
    connection,    // a new TCP connection
    opaque,        // a TLS record, a keep-alive, or bytes that could not be framed or kept
    proxy_header,  // the PROXY protocol's, at the start of a connection
  };
  enum class Direction : std::uint8_t { inbound, outbound };
  enum class Protocol : std::uint8_t { udp, tcp, tls, ws, wss };

  Instant at;     // never runs backwards
  Endpoint peer;  // the side that is not the SBC, whichever way this went
  Kind kind = Kind::message;
  Direction direction = Direction::inbound;
  Protocol protocol = Protocol::udp;
  bool cut = false;  // the capture lost headers, so the absence of one shows nothing
  // As in the UDP header, by which the kernel can tell this datagram. 0 for TCP and HEP.
  std::uint16_t udp_length = 0;
  std::uint16_t udp_checksum = 0;
  std::string_view payload;  // valid during the call; may be the start of a message alone
};

class Receiver {
 public:
  virtual ~Receiver() = default;
  virtual void receive(const Delivery& delivery) = 0;
};

}  // namespace sipsieve::net
