#include "capture/hep/hep_streams.hpp"

#include <utility>

#include "capture/cut_message.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/net/bytes.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::size_t kMaxHepStreams = 16384;
constexpr std::size_t kMaxHepStreamBytes = std::size_t{4} << 20;
// Less than a message on the wire is remembered, so that a late one is still known for its copy.
constexpr Duration kHepStreamPatience = 5s;

bool begins_with_start_line(std::string_view bytes) {
  const std::string_view line = sip::scan(bytes).start_line;
  return line.data() == bytes.data() &&
         (line.starts_with("SIP/2.0 ") || line.ends_with(" SIP/2.0"));
}

// Whether a read begins a new message, though the framer waits for the rest of the last one.
bool follows_loss(const sip::Framer& framer, std::string_view read) {
  // The second half of a start line looks like a whole one.
  if (framer.between_messages() || framer.in_start_line()) return false;
  if (!begins_with_start_line(read) || !sip::scan(read).header("CSeq")) return false;
  if (framer.waiting() || framer.body_left() > read.size()) return true;
  // So does the end of a body that runs into the next message, or that reports on a transfer.
  const std::string_view after_body = trim(read.substr(framer.body_left()));
  return sip::scan(read).method != sip::Method::other ||
         !(after_body.empty() || begins_with_start_line(after_body));
}

}  // namespace

// What is not SIP is left to the wire, which shows it as junk or as a TLS record.
class HepStreams::Output final : public net::Framed {
 public:
  Output(HepStreams& streams, const net::Delivery& read) : streams_(streams), read_(read) {}

  net::BufferPool::Lease lend() override { return streams_.pool_.lend(); }
  void message(std::string_view bytes) override {
    if (sip::scan(bytes).kind == sip::Kind::not_sip) return;
    ++messages;
    net::Delivery delivery = read_;
    delivery.payload = bytes;
    if (giving_up_) mark_if_cut(delivery);
    streams_.receiver_.receive(delivery);
  }
  void opaque() override {}
  void junk() override {}
  void over_cap() override {}

  void give_up(sip::Framer& framer) {
    giving_up_ = true;
    framer.skip(0, *this);
    giving_up_ = false;
  }

  std::uint32_t messages = 0;

 private:
  HepStreams& streams_;
  const net::Delivery& read_;
  bool giving_up_ = false;
};

HepStreams::HepStreams(const Hasher& hasher, net::Receiver& receiver)
    : hasher_(hasher), receiver_(receiver), pool_(kMaxHepStreamBytes), streams_(hasher) {}

bool HepStreams::add(const net::Delivery& read, const net::Endpoint& sbc, bool may_repeat) {
  advance(read.at);
  const StreamKey key{read.peer, sbc, read.direction};
  Table::Entry* entry = streams_.find(key);
  if (entry == nullptr) {
    entry = &streams_.insert(key, read.at);
    entry->value.framer.start();
  }
  streams_.touch(*entry, read.at);
  Stream& stream = entry->value;
  stream.protocol = read.protocol;

  const bool repeated =
      may_repeat && stream.repeats_left > 0 && hasher_(read.payload) == stream.read_digest;
  if (repeated) {
    --stream.repeats_left;
  } else {
    Output out{*this, read};
    frame(stream, read.payload, out);
  }
  if (stream.repeats_left == 0 && stream.framer.between_messages()) streams_.erase(*entry);
  while (streams_.size() > kMaxHepStreams || (pool_.over_cap() && streams_.size() > 0)) {
    give_up(*streams_.oldest(), read.at);
  }
  return !repeated;
}

// The part of a read that is new, with the framer made ready for it.
std::string_view HepStreams::resume(Stream& stream, std::string_view bytes, Output& out) const {
  const std::size_t tail = std::exchange(stream.tail_size, 0);
  const std::string_view text = net::after(bytes, bytes.find_first_not_of("\r\n"));
  if (tail > 0 && text.size() > tail && hasher_(text.substr(0, tail)) == stream.tail_digest) {
    return text.substr(tail);
  }
  if (follows_loss(stream.framer, bytes)) {
    out.give_up(stream.framer);
    stream.framer.start();
  }
  return bytes;
}

void HepStreams::frame(Stream& stream, std::string_view read, Output& out) const {
  std::string_view bytes = resume(stream, read, out);
  // Of a buffer that is mirrored again, the first message may have counted by its headers.
  const bool counted_before = bytes.size() < read.size() && !stream.framer.waiting();
  out.messages = counted_before ? 1 : 0;
  std::uint32_t whole = 0;
  std::string_view tail;
  while (!bytes.empty()) {
    bytes = stream.framer.read(bytes, out);
    if (stream.framer.between_messages()) {
      whole = out.messages;
      tail = bytes;
    }
  }
  stream.repeats_left = whole > 1 ? whole - 1 : 0;
  if (whole > 1) stream.read_digest = hasher_(read);
  if (whole > 0 && !tail.empty()) {
    stream.tail_size = static_cast<std::uint32_t>(tail.size());
    stream.tail_digest = hasher_(tail);
  }
}

void HepStreams::advance(Instant now) {
  while (streams_.size() > 0 && streams_.oldest()->touched + kHepStreamPatience <= now) {
    give_up(*streams_.oldest(), now);
  }
}

void HepStreams::give_up(Table::Entry& entry, Instant now) {
  const net::Delivery read{.at = now,
                           .peer = entry.key.peer,
                           .direction = entry.key.direction,
                           .protocol = entry.value.protocol};
  Output{*this, read}.give_up(entry.value.framer);
  streams_.erase(entry);
}

}  // namespace sipsieve::capture
