#include "sipsieve/sip/message.hpp"

#include <doctest/doctest.h>

#include <tuple>
#include <vector>

#include "sipsieve/sip/fields.hpp"
#include "support/messages.hpp"

namespace sipsieve::sip {

using namespace std::string_literals;

TEST_CASE("a start line gives the kind, the method and the target") {
  const Message invite = scan("INVITE sip:2000@acme.example SIP/2.0\r\nTo: x\r\n\r\n");
  CHECK(invite.kind == Kind::request);
  CHECK(invite.method == Method::invite);
  CHECK(invite.request_uri == "sip:2000@acme.example");
  CHECK(invite.start_line == "INVITE sip:2000@acme.example SIP/2.0");

  const Message answer = scan("SIP/2.0 486 Busy Here\r\n");
  CHECK(answer.kind == Kind::response);
  CHECK(answer.status == 486);
  CHECK(scan("SIP/2.0 2000 OK\r\n").status == 0);
  CHECK(scan("REGISTERED sip:a SIP/2.0\r\n").method == Method::other);
}

TEST_CASE("a REGISTER is one however it is disguised") {
  for (const std::string& text :
       {"\r\n\r\nREGISTER sip:a SIP/2.0\r\n"s, "\0\0 \tREGISTER sip:a SIP/2.0\r\n"s,
        "rEgIsTeR sip:a sip/2.0\n"s, "REGISTER \t sip:a  SIP/7.0 \r\n"s, "REGISTER sip:acme.ex"s,
        "REGISTER * HTTP/1.1\r\n"s}) {
    CAPTURE(text);
    CHECK(scan(text).kind == Kind::request);
    CHECK(scan(text).method == Method::register_);
  }
}

TEST_CASE("what is not SIP has no parts") {
  for (const char* text :
       {"", "\r\n\r\n", "REGISTER", "GET / HTTP/1.1\r\n", "HTTP/1.1 200 OK\r\n",
        "Contact: sip:a@b\r\n", "\x80\x08 sip:a SIP/2.0\r\n", "SIP/2.0 OK\r\n"}) {
    CAPTURE(text);
    CHECK(scan(text).kind == Kind::not_sip);
    CHECK_FALSE(scan(text).header("Contact"));
  }
}

TEST_CASE("a header is found in any case, compact, spaced or folded, and never in the body") {
  const std::string text = test::sip_message("OPTIONS sip:a SIP/2.0",
                                             "Tomato: red\r\n"
                                             "Subject: one\r\n To: two\r\n"
                                             "I: abc\r\n"
                                             "user-AGENT \t:  Phone 1.0 \n"
                                             "Empty:\r\n",
                                             "To: <sip:body@a>\r\n");
  const Message message = scan(text);
  CHECK(message.header("Call-ID") == "abc");
  CHECK(message.header("User-Agent") == "Phone 1.0");
  CHECK(message.header("s") == "one\r\n To: two");
  CHECK(message.header("Empty") == "");
  CHECK_FALSE(message.header("To"));
  CHECK_FALSE(message.header(""));
}

TEST_CASE("a message that is cut anywhere gives the start of each value") {
  const std::string whole = test::request("INVITE");
  for (std::size_t size = 0; size < whole.size(); ++size) {
    const std::vector<char> cut(whole.data(), whole.data() + size);
    const auto value = scan({cut.data(), size}).header("Call-ID");
    CHECK(value.has_value() == (size >= whole.find("Call-ID:") + 8));
    CHECK("a84b4c76e66710"s.starts_with(value.value_or("")));
  }
}

TEST_CASE("URIs, tags and sequence numbers come apart") {
  const Uri uri = parse_uri("sips:alice:secret@[2001:db8::1]:5061;transport=tls?x=y");
  CHECK(std::tie(uri.scheme, uri.user, uri.host, uri.port) ==
        std::tuple{"sips", "alice", "2001:db8::1", "5061"});
  CHECK(parse_uri("tel:+15550100;ext=1").user == "+15550100");

  const Message message = scan(
      "BYE sip:a SIP/2.0\r\nf: \"a;tag=no\" <sip:a@b;tag=no> ; TAG = yes\r\nt: sip:c@d;x;tag=2\r\n"
      "CSeq: 0009\r\n BYE\r\n\r\n");
  CHECK(tag(message, Party::from) == "yes");
  CHECK(tag(message, Party::to) == "2");
  CHECK(cseq(message)->number == 9);
  CHECK(cseq(message)->method == "BYE");
  CHECK_FALSE(cseq(scan("BYE sip:a SIP/2.0\r\nCSeq: BYE\r\n")));
}

}  // namespace sipsieve::sip
