#include "dns/records.hpp"

#include <arpa/nameser.h>
#include <doctest/doctest.h>

namespace sipsieve::dns {
namespace {

using Bytes = std::vector<unsigned char>;

struct TestRecord {
  unsigned char type;
  unsigned char ttl;
  Bytes data;
};

// To a question about "a", whose name is at offset 12.
Bytes reply_of(const std::vector<TestRecord>& records) {
  Bytes reply{0, 1,   0x81, 0x80, 0, 1, 0, static_cast<unsigned char>(records.size()), 0, 0, 0, 0,
              1, 'a', 0,    0,    1, 0, 1};
  for (const auto& [type, ttl, data] : records) {
    reply.insert(reply.end(), {0xc0, 12, 0, type, 0, 1, 0, 0, 0, ttl, 0,
                               static_cast<unsigned char>(data.size())});
    reply.insert(reply.end(), data.begin(), data.end());
  }
  return reply;
}

}  // namespace

TEST_CASE("an alias shortens the TTL, and the unspecified address is none") {
  const auto records = parse_records(
      reply_of(
          {{ns_t_cname, 5, {0xc0, 12}}, {ns_t_a, 60, {192, 0, 2, 7}}, {ns_t_a, 60, {0, 0, 0, 0}}}),
      ns_t_a);
  REQUIRE(records);
  CHECK(records->addresses == std::vector{net::Address::v4(0xc000'0207)});
  CHECK(records->ttl == 5s);
}

TEST_CASE("SRV records give their targets and their TTL") {
  const auto records =
      parse_records(reply_of({{ns_t_srv, 9, {0, 1, 0, 1, 0x13, 0xc4, 1, 'B', 0xc0, 12}},
                              {ns_t_srv, 60, {0, 0, 0, 0, 0, 0, 0}}}),
                    ns_t_srv);
  REQUIRE(records);
  CHECK(records->targets == std::vector<std::string>{"b.a"});
  CHECK(records->ttl == 9s);
}

TEST_CASE("a malformed reply is a failure") {
  const Bytes whole = reply_of({{ns_t_a, 60, {192, 0, 2, 7}}});
  for (std::size_t size = 1; size < whole.size(); ++size) {
    CHECK_FALSE(parse_records(std::span{whole}.first(size), ns_t_a));
  }
  CHECK_FALSE(parse_records(reply_of({{ns_t_aaaa, 60, {192, 0, 2, 7}}}), ns_t_aaaa));
  CHECK_FALSE(parse_records(reply_of({{ns_t_srv, 60, {0, 0, 0, 0, 0, 0, 0xc0, 37}}}), ns_t_srv));
}

}  // namespace sipsieve::dns
