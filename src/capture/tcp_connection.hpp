#pragma once

#include "capture/proxy_header.hpp"
#include "capture/sbc_ports.hpp"
#include "capture/sequencer.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/net/packet.hpp"
#include "sipsieve/net/stats.hpp"
#include "sipsieve/net/tls.hpp"
#include "sipsieve/net/websocket.hpp"
#include "sipsieve/sip/framer.hpp"

namespace sipsieve::capture {

// One TCP connection. Whether it has SIP or WebSocket frames is decided anew for each message.
class TcpConnection {
 public:
  // What a stream works with during one call.
  struct ReadContext {
    net::BufferPool& pool;
    net::DecodeStats& stats;
    net::Receiver& receiver;
    net::Endpoint peer;
    Instant now;
  };
  using Direction = net::Delivery::Direction;

  explicit TcpConnection(PortUse carries = PortUse::sip)
      : carries_(carries), in_doubt_(carries == PortUse::sampled) {}

  // The first byte in this direction will have this number.
  void start(Direction direction, std::uint32_t sequence);
  void add(Direction direction, const net::Packet& packet, const ReadContext& context);

  // Stops waiting for segments that have not come.
  void skip_gaps(const ReadContext& context);
  // Passes on all that is held, finished or not.
  void flush(const ReadContext& context);

  bool has_gap() const { return in_.sequencer.waiting() || out_.sequencer.waiting(); }
  bool holds_bytes() const { return has_gap() || in_.waiting() || out_.waiting(); }
  bool closed() const { return in_.closed && out_.closed; }

 private:
  class Reader;

  struct Half {
    Sequencer sequencer;
    sip::Framer text;
    net::WebSocketFramer frames;
    bool websocket = false;
    bool closed = false;

    bool waiting() const { return text.waiting() || frames.waiting(); }
  };

  Half& half(Direction direction) { return direction == Direction::inbound ? in_ : out_; }

  Half in_;
  Half out_;
  net::TlsFramer records_;  // inbound
  ProxyHeaderReader proxy_header_;
  bool proxied_ = false;  // and the SBC has sent nothing since
  PortUse carries_;
  bool in_doubt_ = false;        // whether the SBC reads the same bytes
  std::int16_t unanswered_ = 0;  // inbound requests less outbound final responses
};

}  // namespace sipsieve::capture
