#pragma once

#include <span>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::dns {

struct DnsRecords {
  std::vector<net::Address> addresses;  // of A or AAAA records
  std::vector<std::string> targets;     // of SRV records
  Duration ttl = Duration::max();       // the shortest, of aliases too
};

// The records of one type in the answer section of a reply. It uses the C library's parser, because
// that of c-ares 1.18 does not give an SRV record's TTL.
Result<DnsRecords> parse_records(std::span<const unsigned char> reply, int type);

}  // namespace sipsieve::dns
