// Input: one byte of segment size, and bytes that are read as frames and then sent in frames.
#include "sipsieve/net/websocket.hpp"

#include "framed.hpp"
#include "support/messages.hpp"
#include "support/packets.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

// Up to the first byte that starts no frame.
std::vector<std::string> messages_in_frames(std::string_view stream, std::size_t segment) {
  Found found;
  net::WebSocketFramer framer;
  while (!stream.empty() && framer.accepts(stream.front())) {
    const std::string_view bytes = stream.substr(0, segment);
    const std::size_t used = bytes.size() - framer.read(bytes, found).size();
    require(used > 0, "the framer moves on");
    stream.remove_prefix(used);
  }
  framer.reset(found);
  require(found.pool.held() == 0, "the framer gives its buffer back");
  return std::move(found.messages);
}

void run_websocket(std::string_view input) {
  const std::size_t segment = 1 + take_number(input);
  const bool masked = segment % 2 == 0;
  if (net::WebSocketFramer::starts_text(input, masked)) {
    require(net::WebSocketFramer{}.accepts(input.front()), "a stream is joined only at a frame");
  }
  require(messages_in_frames(input, segment) == messages_in_frames(input, input.size()),
          "frames read the same however they are cut");

  const std::string text{input};
  const std::string frames =
      test::websocket_frame(text.substr(0, segment), 0x01, masked) +
      test::websocket_frame("ping", 0x89, masked) +
      test::websocket_frame(text.substr(std::min(segment, text.size())), 0x80, masked);
  require(messages_in_frames(frames, segment) == std::vector{text},
          "a message comes out as it went in");
}

Seeds websocket_seeds() {
  using namespace test;
  return {be8(1) + websocket_frame(request("REGISTER")) + websocket_frame("BYE", 0x82, false),
          be8(6) + websocket_frame("INV", 0x01) + websocket_frame("ping", 0x89) +
              websocket_frame("ITE", 0x80) + websocket_frame("", 0x88),
          be8(40) + websocket_frame("deflated", 0xc1) + be8(0x81) + be8(127) + big_endian(3, 8) +
              "ACK"};
}

}  // namespace

const FuzzTarget kWebSocket{"websocket", websocket_seeds, run_websocket};

}  // namespace sipsieve::fuzz
