#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/net/aged_table.hpp"
#include "sipsieve/net/buffer.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/sip/framer.hpp"

namespace sipsieve::capture {

// Finds the messages in what a server mirrors of its connections. Kamailio mirrors each message.
// FreeSWITCH mirrors each read, which may begin and end anywhere. Asterisk mirrors its whole buffer
// for each message in it, and the unfinished end of one buffer is the start of the next.
class HepStreams {
 public:
  HepStreams(const Hasher& hasher, net::Receiver& receiver);

  // `read` is a delivery whose payload is yet to be framed. With `may_repeat`, the same bytes as
  // last time are taken for the same read. False if they were.
  bool add(const net::Delivery& read, const net::Endpoint& sbc, bool may_repeat);
  // Passes on the unfinished messages that have waited long enough.
  void advance(Instant now);

 private:
  class Output;

  struct StreamKey {
    net::Endpoint peer;
    net::Endpoint sbc;
    net::Delivery::Direction direction = net::Delivery::Direction::inbound;

    bool operator==(const StreamKey&) const = default;
    friend std::uint64_t hash(const Hasher& hasher, const StreamKey& key) {
      return hasher(net::hash(hasher, key.peer) + static_cast<std::uint64_t>(key.direction),
                    net::hash(hasher, key.sbc));
    }
  };

  // Kept only while the last read bears on the next.
  struct Stream {
    sip::Framer framer;
    net::Delivery::Protocol protocol = net::Delivery::Protocol::tcp;
    std::uint64_t read_digest = 0;
    std::uint32_t repeats_left = 0;  // of the last read: one for each further message in it
    std::uint32_t tail_size = 0;     // of the unfinished message after the whole ones in it
    std::uint64_t tail_digest = 0;
  };
  using Table = net::AgedTable<StreamKey, Stream>;

  std::string_view resume(Stream& stream, std::string_view bytes, Output& out) const;
  void frame(Stream& stream, std::string_view read, Output& out) const;
  void give_up(Table::Entry& entry, Instant now);

  Hasher hasher_;
  net::Receiver& receiver_;
  net::BufferPool pool_;
  Table streams_;
};

}  // namespace sipsieve::capture
