// Input: the reads of mirrored connections, each after a byte of flags and a byte for its size.
#include "capture/hep/hep_streams.hpp"

#include "target.hpp"
#include "unit/capture/wire.hpp"

namespace sipsieve::fuzz {
namespace {

void run_hep_streams(std::string_view input) {
  test::Transcript out;
  capture::HepStreams streams{Hasher{1}, out};
  const test::Flow flow = test::phone_to_sbc(5061);
  Instant now;
  std::string_view read;
  std::size_t bytes = 0;
  while (!input.empty()) {
    const unsigned flags = take_number(input);
    if ((flags & 1) == 0) read = take_bytes(input, take_number(input));
    net::Endpoint peer = flow.from;
    peer.port += flags >> 1 & 1;
    now += (flags & 4) != 0 ? 3s : 0s;
    const std::size_t before = out.lines.size();
    const bool is_new =
        streams.add({.at = now, .peer = peer, .payload = read}, flow.to, (flags & 8) == 0);
    require(is_new || (flags & 4) != 0 || out.lines.size() == before, "a repeat counts nothing");
    bytes += is_new ? read.size() : 0;
  }
  streams.advance(now + 1min);
  const std::size_t count = out.lines.size();
  streams.advance(now + 1h);
  require(out.lines.size() == count, "nothing is held for long");
  require(count <= bytes / 4, "no byte is in two messages");
  require(out.in_order, "time never runs backwards");
}

Seeds hep_stream_seeds() {
  const auto read = [](const std::string& bytes) { return test::be16(bytes.size()) + bytes; };
  const std::string message = "BYE sip:a SIP/2.0\r\nf: <sip:1@a>\r\nCSeq: 1\r\nl: 2\r\n\r\nab";
  return {read(message + message + message.substr(0, 25)) + "\x01" + read(message + "\r\n\r\n"),
          read(message.substr(0, 9)) + read(message.substr(9, 20)) + read(message) + "\x05\x09"};
}

}  // namespace

const FuzzTarget kHepStreams{"hep_streams", hep_stream_seeds, run_hep_streams};

}  // namespace sipsieve::fuzz
