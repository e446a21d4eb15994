// Input: a DNS server's reply.
#include <arpa/nameser.h>

#include "dns/records.hpp"
#include "support/packets.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void run_dns(std::string_view input) {
  const std::vector<unsigned char> reply{input.begin(), input.end()};
  for (const int type : {ns_t_a, ns_t_aaaa, ns_t_srv}) {
    const auto records = dns::parse_records(reply, type);
    if (!records) continue;
    require(records->ttl >= 0s, "no TTL is negative");
    for (const net::Address address : records->addresses) {
      require(address != net::Address{} && address != net::Address::v4(0),
              "the unspecified address is never trusted");
    }
    for (const std::string& target : records->targets) {
      require(!target.empty() && is_text(target), "a target is a name");
    }
  }
}

Seeds dns_seeds() {
  using namespace test;
  const std::string asked_name = be16(0xc00c);
  const auto record = [&](int type, const std::string& data) {
    return asked_name + be16(type) + be16(ns_c_in) + be32(60) + be16(data.size()) + data;
  };
  return {be16(1) + be16(0x8180) + be16(1) + be16(4) + zeros(4) + "\1a" + zeros(1) + be16(ns_t_a) +
          be16(ns_c_in) + record(ns_t_cname, asked_name) + record(ns_t_a, be32(0xc000'0207)) +
          record(ns_t_aaaa, be32(0x2001'0db8) + zeros(12)) +
          record(ns_t_srv, zeros(4) + be16(5060) + "\1B" + asked_name)};
}

}  // namespace

const FuzzTarget kDns{"dns", dns_seeds, run_dns};

}  // namespace sipsieve::fuzz
