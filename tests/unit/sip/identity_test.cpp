#include "sipsieve/sip/identity.hpp"

#include <doctest/doctest.h>
#include <osipparser2/osip_parser.h>

#include <algorithm>
#include <map>
#include <memory>
#include <random>
#include <set>

#include "support/messages.hpp"
#include "support/samples.hpp"

namespace sipsieve::sip {
namespace {

// All that policy learns from a message, as one line.
std::string seen_by_scan(std::string_view text) {
  const Message message = scan(text);
  std::string line = fmt::format("{} {}", message.method_name, message.status);
  for (const Party party : {Party::from, Party::to}) {
    Identity identity;
    const bool found = read_identity(message, party, identity);
    line += found ? fmt::format(" {}@{}", identity.user(), identity.realm()) : " none";
  }
  return line;
}

// The same from osip_message_parse, or nothing if it refuses the message.
std::optional<std::string> seen_by_osip(std::string_view text) {
  [[maybe_unused]] static const int started = [] {
    osip_trace_initialize_func(TRACE_LEVEL0,
                               [](const char*, int, osip_trace_level_t, const char*, va_list) {});
    return parser_init();
  }();
  osip_message_t* raw = nullptr;
  osip_message_init(&raw);
  const std::unique_ptr<osip_message_t, decltype(&osip_message_free)> message{raw,
                                                                              osip_message_free};
  if (osip_message_parse(raw, text.data(), text.size()) != OSIP_SUCCESS) return std::nullopt;
  const auto text_of = [](const char* field) { return std::string_view{field ? field : ""}; };
  std::string line = fmt::format("{} {}", text_of(raw->sip_method), raw->status_code);
  for (const osip_from_t* party : {raw->from, raw->to}) {
    const bool found = party != nullptr && party->url != nullptr && party->url->host != nullptr;
    line += found
                ? fmt::format(" {}@{}", text_of(party->url->username).substr(0, Identity::kMaxUser),
                              normal_realm(party->url->host))
                : " none";
  }
  return line;
}

std::string identity_in(std::string_view from) {
  const std::string text =
      test::sip_message("INVITE sip:a SIP/2.0", fmt::format("From:{}\r\n", from));
  Identity identity;
  if (!read_identity(scan(text), Party::from, identity)) return "none";
  return fmt::format("{}@{}", identity.user(), identity.realm());
}

class MessageGenerator {
 public:
  std::string next() {
    std::vector<std::string> headers{
        pick({"From", "f", "FROM", "F"}) + colon() + address(),
        pick({"To", "t", "to", "T"}) + colon() + address(),
        "Via: SIP/2.0/UDP 10.0.0.7;branch=z9hG4bK1",
        "CSeq: 1 INVITE",
        pick({"Timestamp: 54", "Foo: From: <sip:decoy@a>", "Subject: x\r\n To: <sip:decoy@a>"}),
        "Call-ID: " + std::string(1 + random_() % 40, 'c')};
    std::ranges::shuffle(headers, random_);
    std::string lines = "Content-Type: text/plain\r\n";
    for (const std::string& header : headers) lines += header + "\r\n";
    return test::sip_message(
        pick({"INVITE sip:a.example SIP/2.0", "REGISTER sips:a.example:5061 SIP/2.0",
              "X-OTHER tel:+15550100 SIP/2.0", "SIP/2.0 180 Ringing"}),
        lines, pick({"", "From: <sip:body@a>\r\n"}));
  }

 private:
  std::string pick(std::initializer_list<const char*> choices) {
    return choices.begin()[random_() % choices.size()];
  }
  std::string colon() { return pick({": ", ": ", ":", " : ", ":\t", ":\r\n "}); }

  std::string address() {
    const std::string user =
        pick({"1001@", "Alice.Smith@", "+15550100@", "%41l%69ce@", "bob:pw@", "",
              "a-user-with-a-name-of-more-than-two-lanes@", "a!~*'()&=+$@"});
    const std::string host = pick({"acme.example", "ACME.Example.", "192.0.2.1", "[2001:DB8::1]",
                                   "a-rather-long.Host-Name.acme.example"});
    const std::string uri =
        pick({"sip:", "sip:", "sips:", "SIP:"}) + user + host + pick({"", ":5060"});
    const std::string parameters = pick({"", ";tag=1", " ; tag = 1", ";x=\"y\";tag=1"});
    if (random_() % 4 == 0) return uri + parameters;
    return pick({"", "", "Desk ", "Front desk ", "\"Desk\" ", "\"Desk\"", "\"a \\\" b\" ",
                 "\"<sip:decoy@a>; x\" ", "\"Zoë\"\r\n "}) +
           "<" + uri + pick({"", ";user=phone", ";lr?subject=x"}) + ">" + parameters;
  }

  std::mt19937 random_{7};
};

}  // namespace

TEST_CASE("an identity is compared without escapes, case of the realm, port or trailing dot") {
  CHECK(identity_in(" \"Desk\" <sip:1001@acme.example>;tag=1") == "1001@acme.example");
  CHECK(identity_in("<SIPS:%31001:pw@ACME.Example.:5061;lr>") == "1001@acme.example");
  CHECK(identity_in(" sip:Bob@acme.example;tag=a@b") == "Bob@acme.example");
  CHECK(identity_in(" <sip:+1555;npdi@acme.example>") == "+1555;npdi@acme.example");
  CHECK(identity_in(" <sip:100%@acme.example>") == "100%@acme.example");
  CHECK(identity_in(" <sip:a@[2001:DB8:0::1]:5060>") == "a@2001:db8::1");
  CHECK(identity_in(" <sip:acme.example>") == "@acme.example");
  CHECK(identity_in(" <tel:+15550100>") == "none");
  CHECK(identity_in("") == "none");
  CHECK(normal_realm("ACME.example.:5060") == "acme.example");
  CHECK(normal_realm("2001:db8:0:0::1") == "2001:db8::1");
}

TEST_CASE("a value that the scan is unsure of is read by libosip2") {
  CHECK(identity_in(" <sip:1001@acme~1.example>") == "1001@acme~1.example");
  CHECK(identity_in(" \"open <sip:1001@acme.example") == "none");
}

TEST_CASE("a long name is cut at its cap") {
  for (const std::size_t size : {127, 128, 129, 239, 240, 255, 256, 5000}) {
    const std::string name(size, 'x');
    CHECK(identity_in(fmt::format(" <sip:{0}@{0}>", name)) ==
          name.substr(0, Identity::kMaxUser) + "@" + name.substr(0, Identity::kMaxRealm));
  }
}

TEST_CASE("an address is told from a name") {
  const auto is_address = [](std::string_view host) {
    Identity identity;
    identity.assign("", host);
    return identity.realm_is_address();
  };
  CHECK(is_address("192.0.2.1"));
  CHECK(is_address("2001:db8::1"));
  CHECK_FALSE(is_address("1.2.3.example"));
  CHECK_FALSE(is_address("12345"));
}

TEST_CASE("the scan and libosip2 agree on generated messages") {
  MessageGenerator generator;
  for (int i = 0; i < 5000; ++i) {
    const std::string text = generator.next();
    CAPTURE(text);
    REQUIRE_EQ(seen_by_scan(text), seen_by_osip(text).value_or("refused"));
  }
}

TEST_CASE("the scan and libosip2 agree on the torture messages, and each one counts") {
  const auto folder = test::samples("sip-messages");
  if (!folder) return;
  // Valid messages that libosip2 misreads or refuses, with what the RFC says that they hold.
  using namespace std::string_literals;
  const std::map<std::string, std::string> beyond_osip{
      {"intmeth",
       "!interesting-Method0123456789_*+`.%indeed'~ 0 mundane@example.com "
       "1_unusual.URI~(to-be!sure)&isn't+it$/crazy?,/;;*@example.com"},
      {"escnull", "REGISTER 0 null-\0-null@example.com null-\0-null@example.com"s},
      {"novelsc", "OPTIONS 0 caller@example.net user@example.com"}};
  // Invalid by RFC 4475, and refused or misread by libosip2. Each still has a sender to charge.
  const std::set<std::string> invalid{"bigcode", "badaspec", "baddn",   "badinv01",
                                      "clerr",   "ltgtruri", "lwsruri", "lwsstart",
                                      "mcl01",   "multi01",  "quotbal", "trws"};
  int compared = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator{*folder}) {
    if (!entry.is_regular_file()) continue;
    const std::string name = entry.path().stem();
    const std::string text = test::read_file(entry.path());
    CAPTURE(name);
    CHECK(scan(text).kind == (text.starts_with("SIP/") ? Kind::response : Kind::request));
    Identity sender;
    if (invalid.contains(name)) {
      CHECK(read_identity(scan(text), Party::from, sender));
      continue;
    }
    const auto expected = beyond_osip.contains(name) ? beyond_osip.at(name) : seen_by_osip(text);
    CHECK(seen_by_scan(text) == expected.value_or("refused"));
    ++compared;
  }
  CHECK(compared >= 49);
}

}  // namespace sipsieve::sip
