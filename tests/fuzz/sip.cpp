// Input: a payload, which is read as a datagram and as a stream.
#include "capture/cut_message.hpp"
#include "framed.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/sip/digest_auth.hpp"
#include "sipsieve/sip/fields.hpp"
#include "sipsieve/sip/framer.hpp"
#include "sipsieve/sip/key_headers.hpp"
#include "sipsieve/sip/registration.hpp"
#include "support/messages.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void read_party(const sip::Message& message, sip::Party party, std::string_view input) {
  require(lies_within(sip::tag(message, party), input), "a tag is part of its message");
  sip::Identity identity;
  if (!read_identity(message, party, identity)) return;
  require(!identity.realm().empty() && identity.realm() == ascii_lower(identity.realm()),
          "an identity has a realm, in lower case");
  const std::string shown = printable(identity.user(), 1000);
  require(shown == printable(shown, 1000) && shown.find_first_of("\x1b\r\n") == std::string::npos,
          "a name stays text");
}

void read_conversation(const sip::Message& message, std::string_view input) {
  const sip::KeyHeaders keys = sip::read_key_headers(message);
  for (const std::string_view part : {keys.call_id, keys.branch, keys.from, sip::tag_in(keys.from),
                                      keys.to_tag, keys.user_agent, keys.digests}) {
    require(lies_within(part, input), "each key header is part of its message");
  }
  sip::DigestReader reader{keys.digests, message.kind};
  for (std::size_t count = 0; const auto digest = reader.next(); ++count) {
    require(count < input.size(), "the reader of digests moves on");
    require(lies_within(digest->username, input) && lies_within(digest->realm, input) &&
                lies_within(digest->nonce, input),
            "each field of a digest is part of its message");
  }
}

void read_as_cut(std::string_view input) {
  net::Delivery delivery{.payload = input};
  capture::mark_if_cut(delivery);
  require(delivery.cut ? input.starts_with(delivery.payload) : delivery.payload == input,
          "only a cut message is shortened, and only at its end");
}

void read_as_datagram(std::string_view input) {
  const sip::Message message = sip::scan(input);
  const sip::Uri uri = sip::parse_uri(message.request_uri);
  const auto cseq = sip::cseq(message);
  for (const std::string_view part :
       {message.method_name, message.start_line, message.rest, uri.scheme, uri.user, uri.host,
        uri.port, message.header("User-Agent").value_or(""), cseq ? cseq->method : "",
        sip::head_of(input)}) {
    require(lies_within(part, input), "each field is part of its message");
  }
  read_party(message, sip::Party::from, input);
  read_party(message, sip::Party::to, input);
  read_conversation(message, input);
  const net::Endpoint peer{net::Address::v4(0x0a00'0007), 5060};
  const sip::KeyHeaders headers = sip::read_key_headers(message);
  sip::lists_peer(headers, peer);
  require(sip::granted_lifetime(headers, peer).value_or(0s) >= 0s, "no grant is negative");
  require(sip::requested_lifetime(headers).value_or(0s) >= 0s, "no lifetime is negative");
}

void read_as_stream(std::string_view input) {
  Found found;
  sip::Framer framer;
  if (input.size() % 2 == 0) framer.start();
  const std::size_t segment = 1 + input.size() % 97;
  for (std::string_view left = input; !left.empty();) {
    for (std::string_view bytes = take_bytes(left, segment); !bytes.empty();) {
      const std::size_t before = bytes.size();
      bytes = framer.read(bytes, found);
      require(bytes.size() < before, "the framer moves on");
    }
  }
  framer.skip(0, found);
  require(found.pool.held() == 0, "the framer gives its buffer back");
  for (const std::string& message : found.messages) {
    require(input.contains(message), "a message is part of its stream");
  }
}

void run_sip(std::string_view input) {
  read_as_datagram(input);
  read_as_cut(input);
  read_as_stream(input);
}

Seeds sip_seeds() {
  using namespace test;
  return {request("REGISTER"),
          response("INVITE", "407 Who",
                   "Proxy-Authenticate: Digest realm=\"a,\\\"\", nonce=1,\r\n stale=TRUE\r\n"),
          sip_message("INVITE sip:a SIP/2.0",
                      "v: a;branch=1, b\r\nAuthorization: Digest username=\"a\",username=b, "
                      "nonce=\"\", response=\"c\"\r\n"),
          "\r\n" + request("invite", "%41:pw@[2001:DB8::1]:5060", "v=0\r\n") + request("BYE"),
          response("REGISTER", "200 OK",
                   "Contact: <sip:1@10.0.0.7:5060>;expires=60, \"a,b\" <sip:2@b>;q=1\r\n"
                   "m: sip:3@c;received=\"sip:10.0.0.7:5060\"\r\nExpires: 3600\r\n"),
          sip_message("REGISTER tel:+15550100;a=b SIP/2.0",
                      "f :\r\n \"a \\\" b\" <sips:a;b@c~d?e=f>;tag=1\r\nt: sip:a@b.\r\n"
                      "Contact: *\r\nExpires: 0\r\nl: 0\r\nUser-Agent: \x1b[2J\r\n")};
}

}  // namespace

const FuzzTarget kSip{"sip", sip_seeds, run_sip};

}  // namespace sipsieve::fuzz
