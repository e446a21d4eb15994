#include "sipsieve/sip/registration.hpp"

#include <doctest/doctest.h>

#include "support/messages.hpp"

namespace sipsieve::sip {
namespace {

// To a phone at 10.0.0.7:5060 behind a NAT. -1 for no lifetime.
std::int64_t granted(std::string_view headers) {
  const std::string text = test::response("REGISTER", "200 OK", headers);
  const auto peer = net::parse_endpoint("203.0.113.7:40000").value();
  return granted_lifetime(read_key_headers(scan(text)), peer)
      .value_or(std::chrono::seconds{-1})
      .count();
}

std::int64_t requested(std::string_view headers) {
  const std::string text = test::sip_message("REGISTER sip:a SIP/2.0", headers);
  return requested_lifetime(read_key_headers(scan(text)))
      .value_or(std::chrono::seconds{-1})
      .count();
}

}  // namespace

TEST_CASE("Contacts are found among other headers, by either name") {
  CHECK(granted("m: <sip:a@10.9.9.9>;expires=5\r\nX: 1\r\nCONTACT : <sip:a@203.0.113.7:40000>\r\n"
                " ;expires=70\r\nContent-Type: x\r\nMin-Expires: 9\r\n") == 70);
}

TEST_CASE("the Contact's lifetime comes before Expires, and that before an hour") {
  CHECK(granted("Expires: 60\r\nContact: <sip:a@10.0.0.7>;EXPIRES=120\r\n") == 120);
  CHECK(granted("Expires: 60\r\nm: <sip:a@10.0.0.7;expires=5>\r\n") == 60);
  CHECK(granted("Contact: sip:a@10.0.0.7;expires=\"30\"\r\n") == 30);
  CHECK(granted("Contact: <sip:a@10.0.0.7>\r\n") == 3600);
  CHECK(granted("Contact: <sip:a@10.0.0.7>;expires=soon\r\n") == 3600);
  CHECK(granted("Expires: 99999999999999999999999\r\n") == 4'294'967'295);
}

TEST_CASE("a registration ends with a lifetime of zero, or with no binding left") {
  CHECK(granted("Contact: <sip:a@10.0.0.7>;expires=0\r\nExpires: 60\r\n") == 0);
  CHECK(granted("") == -1);
}

TEST_CASE("among the bindings of one user, the peer's own decides") {
  const std::string other = "Contact: \"a, b\" <sip:a@10.9.9.9>;expires=900";
  CHECK(granted(other + ", <sip:a@203.0.113.7:40000>;expires=10\r\n") == 10);
  CHECK(granted(other + "\r\nContact: <sip:a@10.0.0.7:5060>;expires=20\r\n") == 20);
  CHECK(granted(other + ",<sip:a@x.invalid>;received=\"sip:203.0.113.7:40000\";expires=30\r\n") ==
        30);
  CHECK(granted("Contact: <sip:a@10.0.0.7>;received=\"sip:198.51.100.1:5060\";expires=900,"
                "<sip:a@10.0.0.7>;expires=40\r\n") == 40);
  CHECK(granted(other + ", <sip:a@10.8.8.8>;expires=50\r\n") == 900);
}

TEST_CASE("a REGISTER asks for a lifetime, for none, or only what there is") {
  CHECK(requested("Contact: <sip:a@b>\r\nExpires: 600\r\n") == 600);
  CHECK(requested("Contact: <sip:a@old>;expires=0, <sip:a@new>\r\nExpires: 600\r\n") == 600);
  CHECK(requested("Contact: <sip:a@b>;expires=0\r\nExpires: 600\r\n") == 0);
  CHECK(requested("Contact: *\r\nExpires: 0\r\n") == 0);
  CHECK(requested("Expires: 600\r\n") == -1);
}

}  // namespace sipsieve::sip
