#include "dns/records.hpp"

#include <arpa/nameser.h>
#include <resolv.h>

#include <algorithm>
#include <array>

#include "sipsieve/base/text.hpp"

namespace sipsieve::dns {

Result<DnsRecords> parse_records(std::span<const unsigned char> reply, int type) {
  constexpr int kSrvNumbers = 6;  // bytes of priority, weight and port
  const auto malformed = [] { return failure("the DNS server's reply is malformed"); };
  ns_msg message{};
  if (ns_initparse(reply.data(), static_cast<int>(reply.size()), &message) != 0) return malformed();

  DnsRecords records;
  for (int i = 0; i < ns_msg_count(message, ns_s_an); ++i) {
    ns_rr record{};
    if (ns_parserr(&message, ns_s_an, i, &record) != 0) return malformed();
    // RFC 2181: a TTL with its top bit set is 0.
    const auto ttl = std::max(static_cast<std::int32_t>(record.ttl), 0);
    records.ttl = std::min<Duration>(records.ttl, ttl * 1s);
    if (record.type != type || record.rr_class != ns_c_in) continue;

    if (type == ns_t_srv) {
      std::array<char, NS_MAXDNAME> target{};
      if (record.rdlength <= kSrvNumbers ||
          dn_expand(ns_msg_base(message), ns_msg_end(message), record.rdata + kSrvNumbers,
                    target.data(), target.size()) < 0) {
        return malformed();
      }
      // The root as a target says that there is no such service.
      if (target.front() != '\0') records.targets.push_back(ascii_lower(target.data()));
      continue;
    }
    if (record.rdlength != (type == ns_t_a ? NS_INADDRSZ : NS_IN6ADDRSZ)) return malformed();
    const auto address = type == ns_t_a ? net::Address::from_v4_bytes(record.rdata)
                                        : net::Address::from_v6_bytes(record.rdata);
    // A filtering resolver gives the unspecified address for a name that it refuses.
    if (address != net::Address{} && address != net::Address::v4(0)) {
      records.addresses.push_back(address);
    }
  }
  return records;
}

}  // namespace sipsieve::dns
