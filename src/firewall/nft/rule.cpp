#include "firewall/nft/rule.hpp"

#include <libnftnl/expr.h>
#include <netinet/in.h>
#include <netinet/ip.h>
// The kernel's headers must follow the C library's.
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>

#include <utility>

#include "sipsieve/gate/lottery.hpp"

namespace sipsieve::firewall {
namespace {

using Attribute = Expression::Attribute;

constexpr std::uint32_t kIpv4FragmentOffset = 6;
constexpr std::uint32_t kUdpLengthOffset = 4;
constexpr std::uint32_t kUdpChecksumOffset = 6;
constexpr std::uint32_t kUdpHeaderSize = 8;
constexpr std::uint32_t kTcpFlagsOffset = 13;
constexpr std::uint32_t kTcpChecksumOffset = 16;

template <typename Number>
std::string raw(Number value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

Attribute number(std::uint16_t id, std::uint32_t value) { return {id, raw(value)}; }
Attribute text(std::uint16_t id, std::string_view value) { return {id, std::string{value} + '\0'}; }

Expression meta(std::uint32_t key, std::uint32_t into = NFT_REG_1) {
  return {"meta", {number(NFTNL_EXPR_META_KEY, key), number(NFTNL_EXPR_META_DREG, into)}};
}

Expression load(std::uint32_t base, std::uint32_t offset, std::size_t size,
                std::uint32_t into = NFT_REG_1) {
  return {"payload",
          {number(NFTNL_EXPR_PAYLOAD_BASE, base), number(NFTNL_EXPR_PAYLOAD_OFFSET, offset),
           number(NFTNL_EXPR_PAYLOAD_LEN, size), number(NFTNL_EXPR_PAYLOAD_DREG, into)}};
}

Expression bitwise(const std::string& mask, std::string flip = {}) {
  flip.resize(mask.size());
  return {"bitwise",
          {number(NFTNL_EXPR_BITWISE_SREG, NFT_REG_1),
           number(NFTNL_EXPR_BITWISE_DREG, NFT_REG_1),
           number(NFTNL_EXPR_BITWISE_LEN, mask.size()),
           {NFTNL_EXPR_BITWISE_MASK, mask},
           {NFTNL_EXPR_BITWISE_XOR, std::move(flip)}}};
}

Expression compare(Comparison relation, std::string bytes) {
  constexpr std::array kOperators{NFT_CMP_EQ, NFT_CMP_NEQ, NFT_CMP_LT, NFT_CMP_GTE};
  return {"cmp",
          {number(NFTNL_EXPR_CMP_SREG, NFT_REG_1),
           number(NFTNL_EXPR_CMP_OP, kOperators.at(std::to_underlying(relation))),
           {NFTNL_EXPR_CMP_DATA, std::move(bytes)}}};
}

Expression lookup(std::string_view set, std::uint32_t flags = 0) {
  return {"lookup",
          {number(NFTNL_EXPR_LOOKUP_SREG, NFT_REG_1), text(NFTNL_EXPR_LOOKUP_SET, set),
           number(NFTNL_EXPR_LOOKUP_FLAGS, flags)}};
}

Expression note_in(std::string_view set, Duration span) {
  return {"dynset",
          {number(NFTNL_EXPR_DYNSET_SREG_KEY, NFT_REG_1),
           number(NFTNL_EXPR_DYNSET_OP, NFT_DYNSET_OP_UPDATE),
           {NFTNL_EXPR_DYNSET_TIMEOUT, raw<std::uint64_t>(span / 1ms)},
           text(NFTNL_EXPR_DYNSET_SET_NAME, set)}};
}

Expression delete_from(std::string_view set) {
  return {
      "dynset",
      {number(NFTNL_EXPR_DYNSET_SREG_KEY, NFT_REG_1),
       number(NFTNL_EXPR_DYNSET_OP, NFT_DYNSET_OP_DELETE), text(NFTNL_EXPR_DYNSET_SET_NAME, set)}};
}

Expression load_from_fragment_header(std::uint32_t offset, std::uint32_t size,
                                     std::uint32_t flags) {
  return {"exthdr",
          {number(NFTNL_EXPR_EXTHDR_DREG, NFT_REG_1),
           {NFTNL_EXPR_EXTHDR_TYPE, raw<std::uint8_t>(IPPROTO_FRAGMENT)},
           number(NFTNL_EXPR_EXTHDR_OFFSET, offset),
           number(NFTNL_EXPR_EXTHDR_LEN, size),
           number(NFTNL_EXPR_EXTHDR_FLAGS, flags)}};
}

std::vector<Attribute> limit(const Rate& rate, std::uint32_t flags) {
  return {{NFTNL_EXPR_LIMIT_RATE, raw(rate.packets)},
          {NFTNL_EXPR_LIMIT_UNIT, raw<std::uint64_t>(rate.per / 1s)},
          number(NFTNL_EXPR_LIMIT_BURST, rate.burst),
          number(NFTNL_EXPR_LIMIT_TYPE, NFT_LIMIT_PKTS),
          number(NFTNL_EXPR_LIMIT_FLAGS, flags)};
}

std::string netmask(const SetId& set) {
  const ElementKey mask{net::Prefix::of({~std::uint64_t{0}, ~std::uint64_t{0}}, set.bits).first,
                        set.family};
  return {mask.bytes().begin(), mask.bytes().end()};
}

}  // namespace

NftRule& NftRule::add(Expression expression) {
  expressions_.push_back(std::move(expression));
  return *this;
}

NftRule& NftRule::require(Family family) {
  if (std::exchange(family_, family) == family) return *this;
  const std::uint8_t protocol = family == Family::v4 ? NFPROTO_IPV4 : NFPROTO_IPV6;
  return add(meta(NFT_META_NFPROTO)).add(compare(Comparison::equal, raw(protocol)));
}

NftRule& NftRule::load_address(Family family, bool source) {
  const bool v4 = family == Family::v4;
  const std::uint32_t size = v4 ? 4 : 16;
  const std::uint32_t source_offset = v4 ? 12 : 8;
  require(family);
  return add(load(NFT_PAYLOAD_NETWORK_HEADER, source_offset + (source ? 0 : size), size));
}

NftRule& NftRule::transport(net::Transport transport) {
  return add(meta(NFT_META_L4PROTO)).add(compare(Comparison::equal, raw(transport)));
}

NftRule& NftRule::transport_in(const SetId& set) {
  return add(meta(NFT_META_L4PROTO)).add(lookup(name_of(set)));
}

NftRule& NftRule::transport_not_in(const SetId& set) {
  return add(meta(NFT_META_L4PROTO)).add(lookup(name_of(set), NFT_LOOKUP_F_INV));
}

NftRule& NftRule::port_in(std::string_view set) {
  add(meta(NFT_META_L4PROTO));
  return add(load(NFT_PAYLOAD_TRANSPORT_HEADER, 2, 2, NFT_REG32_01)).add(lookup(set));
}

NftRule& NftRule::port_at_least(std::uint16_t port) {
  add(load(NFT_PAYLOAD_TRANSPORT_HEADER, 2, 2));
  return add(compare(Comparison::at_least, raw(htons(port))));
}

NftRule& NftRule::source_port_in(std::string_view set) {
  add(meta(NFT_META_L4PROTO));
  return add(load(NFT_PAYLOAD_TRANSPORT_HEADER, 0, 2, NFT_REG32_01)).add(lookup(set));
}

NftRule& NftRule::destination_in(Family family, std::string_view set) {
  return load_address(family, false).add(lookup(set));
}

NftRule& NftRule::source_in(Family family, std::string_view set) {
  return load_address(family, true).add(lookup(set));
}

NftRule& NftRule::source_not_in(Family family, std::string_view set) {
  return load_address(family, true).add(lookup(set, NFT_LOOKUP_F_INV));
}

NftRule& NftRule::source_is_v4_mapped() {
  load_address(Family::v6, true).add(bitwise(netmask({.family = Family::v6, .bits = 96})));
  return add(compare(Comparison::equal, raw(net::Address::v4(0).bytes())));
}

NftRule& NftRule::load_sender(const SetId& set) {
  if (set.protocol != 0) transport(net::Transport{set.protocol});
  load_address(set.family, true);
  if (set.holds_endpoints()) {
    const std::uint32_t next = set.family == Family::v4 ? NFT_REG32_01 : NFT_REG32_04;
    add(meta(NFT_META_L4PROTO, next)).add(load(NFT_PAYLOAD_TRANSPORT_HEADER, 0, 2, next + 1));
  } else if (set.bits < 128) {
    add(bitwise(netmask(set)));
  }
  return *this;
}

NftRule& NftRule::sender_in(const SetId& set) { return load_sender(set).add(lookup(name_of(set))); }

NftRule& NftRule::sender_not_in(const SetId& set) {
  return load_sender(set).add(lookup(name_of(set), NFT_LOOKUP_F_INV));
}

NftRule& NftRule::lot_at_least(Family family, std::uint32_t seed, std::uint32_t lot) {
  const bool v4 = family == Family::v4;
  load_address(family, true);
  add(load(NFT_PAYLOAD_TRANSPORT_HEADER, 0, 2, v4 ? NFT_REG32_01 : NFT_REG32_04));
  add({"hash",
       {number(NFTNL_EXPR_HASH_SREG, NFT_REG_1), number(NFTNL_EXPR_HASH_DREG, NFT_REG_1),
        number(NFTNL_EXPR_HASH_LEN, v4 ? 8 : 20), number(NFTNL_EXPR_HASH_MODULUS, gate::kAllLots),
        number(NFTNL_EXPR_HASH_SEED, seed), number(NFTNL_EXPR_HASH_TYPE, NFT_HASH_JENKINS)}});
  add({"byteorder",
       {number(NFTNL_EXPR_BYTEORDER_SREG, NFT_REG_1), number(NFTNL_EXPR_BYTEORDER_DREG, NFT_REG_1),
        number(NFTNL_EXPR_BYTEORDER_OP, NFT_BYTEORDER_HTON),
        number(NFTNL_EXPR_BYTEORDER_LEN, sizeof lot),
        number(NFTNL_EXPR_BYTEORDER_SIZE, sizeof lot)}});
  return add(compare(Comparison::at_least, raw(htonl(lot))));
}

NftRule& NftRule::note_receiver(const SetId& set, Duration span) {
  return load_address(set.family, false).add(note_in(name_of(set), span));
}

NftRule& NftRule::note_sender(const SetId& set, Duration span) {
  return load_sender(set).add(note_in(name_of(set), span));
}

NftRule& NftRule::forget_sender(const SetId& set) {
  return sender_in(set).add(delete_from(name_of(set)));
}

NftRule& NftRule::fragment(Family family, Fragment which) {
  require(family);
  if (family == Family::v4) {
    const bool first = which == Fragment::first;
    add(load(NFT_PAYLOAD_NETWORK_HEADER, kIpv4FragmentOffset, 2));
    add(bitwise(raw(htons(IP_MF | IP_OFFMASK))));
    return add(
        compare(first ? Comparison::equal : Comparison::other, raw(htons(first ? IP_MF : 0))));
  }
  if (which == Fragment::any) {
    add(load_from_fragment_header(0, 1, NFT_EXTHDR_F_PRESENT));
    return add(compare(Comparison::equal, raw<std::uint8_t>(1)));
  }
  add(load_from_fragment_header(2, 2, 0)).add(bitwise(raw(htons(IP_OFFMASK << 3))));
  return add(compare(Comparison::equal, raw<std::uint16_t>(0)));
}

NftRule& NftRule::takes_pass(Family family) {
  const std::string set = name_of({SetRole::pass, family});
  transport(net::Transport::udp).load_address(family, true);
  std::uint32_t next = family == Family::v4 ? NFT_REG32_01 : NFT_REG32_04;
  for (const std::uint32_t offset : {0U, kUdpLengthOffset, kUdpChecksumOffset}) {
    add(load(NFT_PAYLOAD_TRANSPORT_HEADER, offset, 2, next++));
  }
  return add(lookup(set)).add(delete_from(set));
}

NftRule& NftRule::tcp_flags(std::uint8_t mask, Comparison relation, std::uint8_t flags) {
  transport(net::Transport::tcp).add(load(NFT_PAYLOAD_TRANSPORT_HEADER, kTcpFlagsOffset, 1));
  return add(bitwise(raw(mask))).add(compare(relation, raw(flags)));
}

NftRule& NftRule::udp_length(Comparison relation, std::uint16_t length) {
  transport(net::Transport::udp).add(load(NFT_PAYLOAD_TRANSPORT_HEADER, kUdpLengthOffset, 2));
  return add(compare(relation, raw(htons(length))));
}

NftRule& NftRule::payload(std::uint32_t offset, Comparison relation, std::string_view bytes,
                          std::string_view mask) {
  add(load(NFT_PAYLOAD_TRANSPORT_HEADER, kUdpHeaderSize + offset, bytes.size()));
  if (mask.empty()) return add(compare(relation, std::string{bytes}));
  // The other bits are set, not cleared: nft 1.1.3 lists `& MASK` as a rule that it cannot load.
  std::string others{mask};
  std::string wanted{bytes};
  for (std::size_t i = 0; i < mask.size(); ++i) {
    others[i] = static_cast<char>(~mask[i]);
    wanted[i] = static_cast<char>(bytes[i] | others[i]);
  }
  return add(bitwise(std::string{mask}, others)).add(compare(relation, wanted));
}

NftRule& NftRule::within(const Rate& rate) { return add({"limit", limit(rate, 0)}); }
NftRule& NftRule::over(const Rate& rate) { return add({"limit", limit(rate, NFT_LIMIT_F_INV)}); }

NftRule& NftRule::over(const NftMeter& meter, const Rate& rate) {
  meters_.push_back(meter);
  add({"numgen",
       {number(NFTNL_EXPR_NG_DREG, NFT_REG_1), number(NFTNL_EXPR_NG_MODULUS, meter.slots),
        number(NFTNL_EXPR_NG_TYPE, NFT_NG_INCREMENTAL)}});
  return add({"dynset",
              {number(NFTNL_EXPR_DYNSET_SREG_KEY, NFT_REG_1),
               number(NFTNL_EXPR_DYNSET_OP, NFT_DYNSET_OP_ADD),
               text(NFTNL_EXPR_DYNSET_SET_NAME, meter.name)},
              limit(rate, NFT_LIMIT_F_INV)});
}

NftRule& NftRule::count(std::string_view counter) {
  return add({"objref",
              {number(NFTNL_EXPR_OBJREF_IMM_TYPE, NFT_OBJECT_COUNTER),
               text(NFTNL_EXPR_OBJREF_IMM_NAME, counter)}});
}

// The checksum is corrected in whole 16-bit words, so the byte before the flags is written back
// too.
NftRule& NftRule::set_tcp_flags(std::uint8_t flags) {
  add(load(NFT_PAYLOAD_TRANSPORT_HEADER, kTcpFlagsOffset - 1, 2));
  add(bitwise(raw(htons(0xff00)), raw(htons(flags))));
  return add(
      {"payload",
       {number(NFTNL_EXPR_PAYLOAD_SREG, NFT_REG_1),
        number(NFTNL_EXPR_PAYLOAD_BASE, NFT_PAYLOAD_TRANSPORT_HEADER),
        number(NFTNL_EXPR_PAYLOAD_OFFSET, kTcpFlagsOffset - 1), number(NFTNL_EXPR_PAYLOAD_LEN, 2),
        number(NFTNL_EXPR_PAYLOAD_CSUM_TYPE, NFT_PAYLOAD_CSUM_INET),
        number(NFTNL_EXPR_PAYLOAD_CSUM_OFFSET, kTcpChecksumOffset)}});
}

NftRule& NftRule::comment(std::string_view text) {
  comment_ = text;
  return *this;
}

NftRule NftRule::finish(int verdict, std::string_view chain) {
  add({"immediate",
       {number(NFTNL_EXPR_IMM_DREG, NFT_REG_VERDICT), number(NFTNL_EXPR_IMM_VERDICT, verdict)}});
  if (!chain.empty()) expressions_.back().attributes.push_back(text(NFTNL_EXPR_IMM_CHAIN, chain));
  return std::move(*this);
}

NftRule NftRule::accept() { return finish(NF_ACCEPT); }
NftRule NftRule::drop() { return finish(NF_DROP); }
NftRule NftRule::leave() { return finish(NFT_RETURN); }
NftRule NftRule::jump(std::string_view chain) { return finish(NFT_JUMP, chain); }
NftRule NftRule::go_to(std::string_view chain) { return finish(NFT_GOTO, chain); }

}  // namespace sipsieve::firewall
