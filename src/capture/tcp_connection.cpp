#include "capture/tcp_connection.hpp"

#include <utility>

#include "capture/cut_message.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

// Repeats of a 2xx to an INVITE, and answers to what came before the capture began, stay within it.
constexpr int kAnswerSlack = 32;
constexpr int kMostUnanswered = 1024;
constexpr std::string_view kTlsHandshake = "\x16\x03";

}  // namespace

// Carries one direction's bytes from the sequencer through a framer to the receiver.
class TcpConnection::Reader final : public net::Framed {
 public:
  Reader(TcpConnection& stream, Direction direction, const ReadContext& context)
      : stream_(stream), half_(stream.half(direction)), direction_(direction), context_(context) {}

  void read(std::string_view bytes) {
    if (std::exchange(urgent_, false)) return;
    if (inbound() && stream_.proxy_header_.is_reading()) bytes = read_proxy_header(bytes);
    if (!bytes.empty()) read_content(bytes);
  }

  // Behind a PROXY header. No SIP answer will show that the SBC took the header, but this does.
  void note_handshake(std::string_view sent) {
    const bool secure = stream_.carries_ == PortUse::tls;
    if (sent.starts_with(secure ? kTlsHandshake : "HTTP/1.1 101")) {
      deliver(net::Delivery::Kind::opaque, Direction::outbound, {});
    }
  }

  void skip(std::uint64_t count) {
    if (count > 0) ++context_.stats.stream_gaps;
    if (inbound()) {
      stream_.records_ = {};
      stream_.proxy_header_.give_up();
    }
    losing_ = count > 0;
    told_of_loss_ = false;
    forget_place(half_, count);
    // Whole messages may have been in what a snap length took off.
    const bool hides = snapped_ && losing_ && !told_of_loss_ && half_.text.lost();
    if (hides && stream_.carries_ == PortUse::sip) opaque();
    losing_ = false;
  }

  void read_late(std::string_view bytes) {
    if (stream_.carries_ == PortUse::tls) {
      net::TlsFramer{}.read(bytes, *this);
      return;
    }
    Half apart;
    read_clear(apart, bytes);
    forget_place(apart, 0);
  }

  // Passes on a segment. An urgent byte has a number, but the SBC's kernel takes it out of the
  // text.
  void take(std::uint32_t sequence, std::string_view bytes, std::uint32_t missing,
            bool urgent = false) {
    using Outcome = Sequencer::Outcome;
    if (bytes.empty() && missing == 0) return;
    urgent_ = urgent;
    snapped_ = missing > 0;
    if (bytes.empty() && stream_.carries_ == PortUse::tls) opaque();
    const auto outcome = half_.sequencer.add(sequence, bytes, missing, context_.pool, *this);
    urgent_ = false;
    if (outcome == Outcome::over_cap) over_cap();
    stream_.in_doubt_ |= inbound() && outcome == Outcome::repeated;
  }

  void over_cap() override { ++context_.stats.streams_over_cap; }

 private:
  bool inbound() const { return direction_ == Direction::inbound; }

  // Returns what follows the header.
  std::string_view read_proxy_header(std::string_view bytes) {
    const ProxyHeaderReader::Step step = stream_.proxy_header_.read(bytes);
    if (step.found) {
      // An SBC that expects no header may find requests in what passed for one.
      stream_.proxied_ = stream_.in_doubt_ = true;
      if (stream_.carries_ != PortUse::anything) {
        deliver(net::Delivery::Kind::proxy_header, Direction::inbound, {});
      }
    }
    if (!step.withheld.empty()) read_content(step.withheld);
    return step.rest;
  }

  void read_content(std::string_view bytes) {
    if (stream_.carries_ == PortUse::tls && sip::scan(bytes).start_line.ends_with(" SIP/2.0")) {
      stream_.carries_ = PortUse::sip;
    }
    if (stream_.carries_ == PortUse::tls) {
      stream_.records_.read(bytes, *this);
    } else {
      read_clear(half_, bytes);
    }
  }

  void read_clear(Half& half, std::string_view bytes) {
    const bool unsure = half.text.lost() || (!half.websocket && half.text.between_messages());
    if (unsure && !half.frames.in_frame() && net::WebSocketFramer::starts_text(bytes, inbound())) {
      half.text = {};
      half.text.start();
      half.websocket = true;
    }
    while (!bytes.empty()) {
      half.websocket |= half.text.saw_http();
      framing_ = half.websocket && !half.text.lost() && half.text.between_messages() &&
                 half.frames.accepts(bytes.front());
      bytes = framing_ ? half.frames.read(bytes, *this) : half.text.read(bytes, *this);
    }
  }

  void forget_place(Half& half, std::uint64_t skipped) {
    framing_ = true;
    half.frames.reset(*this);
    framing_ = false;
    half.text.skip(skipped, *this);
  }

  net::BufferPool::Lease lend() override { return context_.pool.lend(); }

  void message(std::string_view bytes) override {
    const sip::Message message = sip::scan(bytes);
    if (message.kind == sip::Kind::not_sip) {
      opaque();
      return;
    }
    stream_.carries_ = PortUse::sip;
    deliver(net::Delivery::Kind::message, direction_, bytes);
    if (inbound() && message.kind == sip::Kind::request) {
      if (stream_.unanswered_ < kMostUnanswered) ++stream_.unanswered_;
    } else if (!inbound() && message.status >= 200) {
      count_answer();
    }
  }

  // A sender can show capture a segment that the SBC's kernel throws away, and then send requests
  // under the same numbers, or scatter urgent bytes. The SBC's answers give those requests away.
  void count_answer() {
    if (stream_.unanswered_ > -kAnswerSlack) {
      --stream_.unanswered_;
    } else if (stream_.in_doubt_) {
      deliver(net::Delivery::Kind::opaque, Direction::inbound, {});
    }
  }

  void opaque() override {
    if (inbound() && stream_.carries_ != PortUse::anything) {
      deliver(net::Delivery::Kind::opaque, direction_, {});
    }
  }

  void junk() override {
    if (!std::exchange(counted_junk_, true)) opaque();
  }

  void deliver(net::Delivery::Kind kind, Direction direction, std::string_view payload) {
    using enum net::Delivery::Protocol;
    const auto protocol = stream_.carries_ == PortUse::tls ? tls : framing_ ? ws : tcp;
    net::Delivery delivery{.at = context_.now,
                           .peer = context_.peer,
                           .kind = kind,
                           .direction = direction,
                           .protocol = protocol,
                           .payload = payload};
    if (losing_) mark_if_cut(delivery);
    told_of_loss_ = true;
    context_.receiver.receive(delivery);
  }

  TcpConnection& stream_;
  Half& half_;
  Direction direction_;
  const ReadContext& context_;
  bool framing_ = false;  // by WebSocket
  bool counted_junk_ = false;
  bool urgent_ = false;   // the next byte
  bool snapped_ = false;  // the segment lacks its end
  bool losing_ = false;   // passing over bytes that were not captured
  bool told_of_loss_ = false;
};

void TcpConnection::start(Direction direction, std::uint32_t sequence) {
  half(direction).sequencer.start(sequence);
  half(direction).text.start();
  if (direction == Direction::inbound) proxy_header_.start();
}

void TcpConnection::add(Direction direction, const net::Packet& packet,
                        const ReadContext& context) {
  const bool inbound = direction == Direction::inbound;
  const bool urgent = inbound && packet.has(net::Packet::kUrg);
  in_doubt_ |= urgent;
  if (packet.has(net::Packet::kAck)) {
    const Direction other = inbound ? Direction::outbound : Direction::inbound;
    Reader reader{*this, other, context};
    half(other).sequencer.acknowledge(packet.acknowledged, reader);
  }
  Half& own = half(direction);
  own.closed |= packet.has(net::Packet::kFin);
  if (packet.payload.empty() && packet.missing == 0) return;
  Reader reader{*this, direction, context};
  if (!inbound && std::exchange(proxied_, false)) reader.note_handshake(packet.payload);
  if (!inbound && carries_ == PortUse::tls) return;

  const std::uint32_t sequence = packet.sequence + (packet.has(net::Packet::kSyn) ? 1 : 0);
  const std::string_view bytes = packet.payload;
  const std::uint32_t end = urgent && packet.urgent_end <= bytes.size() ? packet.urgent_end : 0;
  if (end > 0) {
    reader.take(sequence, bytes.substr(0, end - 1), 0);
    reader.take(sequence + end - 1, bytes.substr(end - 1, 1), 0, true);
  }
  reader.take(sequence + end, bytes.substr(end), packet.missing);
}

void TcpConnection::skip_gaps(const ReadContext& context) {
  for (const Direction direction : {Direction::inbound, Direction::outbound}) {
    Reader reader{*this, direction, context};
    half(direction).sequencer.flush(reader);
  }
}

void TcpConnection::flush(const ReadContext& context) {
  skip_gaps(context);
  for (const Direction direction : {Direction::inbound, Direction::outbound}) {
    if (half(direction).waiting()) Reader{*this, direction, context}.skip(0);
  }
}

}  // namespace sipsieve::capture
