#include "sipsieve/lists/ranges.hpp"

#include <cstdint>
#include <utility>

namespace sipsieve::lists {
namespace {

constexpr int kShortestUsualPrefix = 8;

net::Address successor(net::Address address) {
  return {address.high + (address.low + 1 == 0 ? 1 : 0), address.low + 1};
}

}  // namespace

void cover_range(net::Address first, net::Address last, std::vector<net::Prefix>& prefixes) {
  const bool v4 = first.is_v4();
  while (true) {
    net::Prefix piece = net::Prefix::of(first);
    while (piece.bits > (v4 ? 96 : 0)) {
      const net::Prefix wider = net::Prefix::of(first, piece.bits - 1);
      if (wider.first != first || wider.last() > last) break;
      piece = wider;
    }
    // IPv4 lies in the middle of the 128-bit numbers, and is no part of an IPv6 range around it.
    if (piece.first.is_v4() == v4) prefixes.push_back(piece);
    if (piece.last() >= last) return;
    first = successor(piece.last());
  }
}

void subtract(const net::Prefix& prefix, const net::PrefixSet& holes,
              std::vector<net::Prefix>& prefixes) {
  const auto hole = holes.find_overlap(prefix);
  if (!hole) return prefixes.push_back(prefix);
  if (hole->contains(prefix)) return;
  for (const net::Address end : {prefix.first, prefix.last()}) {
    const net::Prefix half = net::Prefix::of(end, prefix.bits + 1);
    if (half.first.is_v4() == prefix.first.is_v4()) subtract(half, holes, prefixes);
  }
}

const net::PrefixSet& private_ranges() {
  // The ranges for documentation are not among them: no network uses those.
  static const net::PrefixSet ranges = [] {
    std::vector<net::Prefix> prefixes;
    for (const char* text :
         {"0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16",
          "172.16.0.0/12", "192.0.0.0/24", "192.168.0.0/16", "198.18.0.0/15", "224.0.0.0/3",
          "::/127", "64:ff9b:1::/48", "fc00::/7", "fe80::/9", "ff00::/8"}) {
      prefixes.push_back(net::parse_prefix(text).value());
    }
    return net::PrefixSet{std::move(prefixes)};
  }();
  return ranges;
}

Result<> check_width(net::Address written, const net::Prefix& prefix) {
  const int length = prefix.length();
  const int family = prefix.first.is_v4() ? 4 : 6;
  if (length == 0) {
    return failure("{}/0 is every IPv{} address", net::to_string(written), family);
  }
  if (length >= kShortestUsualPrefix || written == prefix.first) return {};
  return failure("{}/{} means {}, which is 1/{} of all IPv{} addresses", net::to_string(written),
                 length, net::to_string(prefix), 1 << length, family);
}

Result<> check_width(std::string_view text) {
  const auto prefix = net::parse_prefix(text);
  const auto written = net::parse_address(text.substr(0, text.find('/')));
  return prefix && written ? check_width(*written, *prefix) : Result<>{};
}

}  // namespace sipsieve::lists
