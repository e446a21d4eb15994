#include "firewall/nft/transaction.hpp"

#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/udata.h>
#include <netinet/in.h>
// The kernel's headers must follow the C library's.
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include <algorithm>
#include <new>

namespace sipsieve::firewall {
namespace {

constexpr int kRawPriority = -300;  // after defragmentation, before conntrack and DNAT
constexpr int kAfterSnatPriority = 300;

struct ChainHook {
  std::string_view chain;
  std::uint32_t number = 0;
  int priority = 0;
};
constexpr std::array kChainHooks{ChainHook{kBaseChain, NF_INET_PRE_ROUTING, kRawPriority},
                                 ChainHook{kFragmentChain, NF_INET_PRE_ROUTING, kRawPriority + 1},
                                 ChainHook{kSentChain, NF_INET_POST_ROUTING, kAfterSnatPriority}};

constexpr std::uint32_t kCollectEveryMs = 5'000;
// A timeout of less than a jiffy would round to none, which means for ever.
constexpr auto kShortestTimeout = 10ms;

// The numbers by which `nft` knows how to print a key.
constexpr std::uint32_t kIntegerType = 4;
constexpr std::uint32_t kProtocolType = 12;
constexpr std::uint32_t kPortType = 13;
constexpr std::uint32_t address_type(Family family) { return family == Family::v4 ? 7 : 8; }
constexpr std::uint32_t concat(std::uint32_t left, std::uint32_t right) {
  return left << 6 | right;
}

template <auto Free, typename T>
auto own(T* object) {
  if (object == nullptr) throw std::bad_alloc{};
  struct Deleter {
    void operator()(T* owned) const { Free(owned); }
  };
  return std::unique_ptr<T, Deleter>{object};
}

auto encode(std::string_view name, const std::vector<Expression::Attribute>& attributes) {
  auto expression = own<nftnl_expr_free>(nftnl_expr_alloc(std::string{name}.c_str()));
  for (const auto& [id, bytes] : attributes) {
    nftnl_expr_set(expression.get(), id, bytes.data(), bytes.size());
  }
  return expression;
}

void put_comment(nftnl_rule* rule, const std::string& comment) {
  const auto data = own<nftnl_udata_buf_free>(nftnl_udata_buf_alloc(NFT_USERDATA_MAXLEN));
  nftnl_udata_put_strz(data.get(), NFTNL_UDATA_RULE_COMMENT, comment.c_str());
  nftnl_rule_set_data(rule, NFTNL_RULE_USERDATA, nftnl_udata_buf_data(data.get()),
                      nftnl_udata_buf_len(data.get()));
}

// An attribute of the user data in which `nft` keeps what the kernel has no place for.
std::string note(std::uint8_t type, const std::string& value) {
  return std::string{static_cast<char>(type), static_cast<char>(value.size())} + value;
}

std::string note(std::uint8_t type, std::uint32_t value) {
  return note(type, std::string{reinterpret_cast<const char*>(&value), sizeof value});
}

// `typeof ip saddr . udp sport . udp length . udp checksum`. The last two have no type with a name,
// so without this a listing of the table would not load again. The numbers are those of `nft`.
std::string typeof_pass(Family family) {
  constexpr std::uint32_t kPayload = 7;
  constexpr std::uint32_t kConcatenation = 13;
  constexpr std::uint32_t kUdp = 6;
  const auto field = [&](std::uint8_t place, std::uint32_t header, std::uint32_t number) {
    return note(place, note(0, kPayload) + note(1, note(0, header) + note(1, number)));
  };
  const std::string source = family == Family::v4 ? field(0, 12, 11) : field(0, 13, 8);
  return note(NFTNL_UDATA_SET_KEY_TYPEOF,
              note(0, kConcatenation) +
                  note(1, source + field(1, kUdp, 1) + field(2, kUdp, 3) + field(3, kUdp, 4)));
}

void put_timeout(nlmsghdr* message, Instant until, Instant now) {
  if (until == kNever) return;
  const auto left = std::chrono::ceil<std::chrono::milliseconds>(std::max(until, now) - now);
  mnl_attr_put_u64(message, NFTA_SET_ELEM_TIMEOUT,
                   htobe64(std::max(left, kShortestTimeout).count()));
}

}  // namespace

std::optional<net::Address> address_after(const net::Prefix& prefix) {
  const net::Address last = prefix.last();
  const net::Address next{last.high + (last.low + 1 == 0 ? 1 : 0), last.low + 1};
  if (next == net::Address{} || (last.is_v4() && prefix.first.is_v4() && !next.is_v4())) return {};
  return next;
}

void NftTransaction::reset() {
  messages_.clear();
  messages_.add_netfilter(NFNL_MSG_BATCH_BEGIN, 0, AF_UNSPEC, NFNL_SUBSYS_NFTABLES);
}

std::error_code NftTransaction::commit(Netlink& netlink) {
  messages_.add_netfilter(NFNL_MSG_BATCH_END, 0, AF_UNSPEC, NFNL_SUBSYS_NFTABLES);
  return dry_run(netlink);
}

// The kernel rolls back a batch that has no end.
std::error_code NftTransaction::dry_run(Netlink& netlink) {
  const std::error_code error = netlink.exchange(messages_);
  reset();
  return error;
}

void NftTransaction::add_table() {
  // Writing the flags as zero clears a table's `dormant` flag.
  mnl_attr_put_u32(messages_.add_nftables(NFT_MSG_NEWTABLE, NLM_F_CREATE), NFTA_TABLE_FLAGS, 0);
}

void NftTransaction::delete_table() {
  messages_.add_nftables(NFT_MSG_NEWTABLE, NLM_F_CREATE);
  messages_.add_nftables(NFT_MSG_DELTABLE);
}

void NftTransaction::flush_rules() { messages_.add_nftables(NFT_MSG_DELRULE); }

void NftTransaction::add_counter(const char* name) {
  nlmsghdr* message = messages_.add_nftables(NFT_MSG_NEWOBJ, NLM_F_CREATE);
  mnl_attr_put_strz(message, NFTA_OBJ_NAME, name);
  mnl_attr_put_u32(message, NFTA_OBJ_TYPE, htonl(NFT_OBJECT_COUNTER));
  mnl_attr_nest_end(message, mnl_attr_nest_start(message, NFTA_OBJ_DATA));
}

void NftTransaction::add_chain(const std::string& name) {
  nlmsghdr* message = messages_.add_nftables(NFT_MSG_NEWCHAIN, NLM_F_CREATE);
  mnl_attr_put_strz(message, NFTA_CHAIN_NAME, name.c_str());
  const auto* base = std::ranges::find(kChainHooks, name, &ChainHook::chain);
  if (base == kChainHooks.end()) return;
  mnl_attr_put_strz(message, NFTA_CHAIN_TYPE, "filter");
  mnl_attr_put_u32(message, NFTA_CHAIN_POLICY, htonl(NF_ACCEPT));
  nlattr* hook = mnl_attr_nest_start(message, NFTA_CHAIN_HOOK);
  mnl_attr_put_u32(message, NFTA_HOOK_HOOKNUM, htonl(base->number));
  mnl_attr_put_u32(message, NFTA_HOOK_PRIORITY, htonl(base->priority));
  mnl_attr_nest_end(message, hook);
}

void NftTransaction::flush_chain(const std::string& name) {
  mnl_attr_put_strz(messages_.add_nftables(NFT_MSG_DELRULE), NFTA_RULE_CHAIN, name.c_str());
}

void NftTransaction::delete_chain(const std::string& name) {
  mnl_attr_put_strz(messages_.add_nftables(NFT_MSG_DELCHAIN), NFTA_CHAIN_NAME, name.c_str());
}

void NftTransaction::add_rule(const std::string& chain, const NftRule& rule) {
  for (const auto& [name, slots] : rule.meters()) {
    add_set({name, kIntegerType, sizeof slots, NFT_SET_ANONYMOUS | NFT_SET_EVAL, slots});
  }
  const auto encoded = own<nftnl_rule_free>(nftnl_rule_alloc());
  nftnl_rule_set_str(encoded.get(), NFTNL_RULE_CHAIN, chain.c_str());
  for (const Expression& each : rule.expressions()) {
    auto expression = encode(each.name, each.attributes);
    if (!each.limit.empty()) {
      nftnl_expr_add_expr(expression.get(), 0, encode("limit", each.limit).release());
    }
    nftnl_rule_add_expr(encoded.get(), expression.release());
  }
  if (!rule.comment().empty()) put_comment(encoded.get(), rule.comment());
  nftnl_rule_nlmsg_build_payload(
      messages_.add_nftables(NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND), encoded.get());
}

void NftTransaction::add_set(const SetShape& shape) {
  const auto set = own<nftnl_set_free>(nftnl_set_alloc());
  nftnl_set_set_str(set.get(), NFTNL_SET_NAME, shape.name.c_str());
  nftnl_set_set_u32(set.get(), NFTNL_SET_ID, ++sets_added_);
  nftnl_set_set_u32(set.get(), NFTNL_SET_KEY_TYPE, shape.key_type);
  nftnl_set_set_u32(set.get(), NFTNL_SET_KEY_LEN, shape.key_size);
  nftnl_set_set_u32(set.get(), NFTNL_SET_FLAGS, shape.flags);
  if (shape.size > 0) nftnl_set_set_u32(set.get(), NFTNL_SET_DESC_SIZE, shape.size);
  if ((shape.flags & NFT_SET_TIMEOUT) != 0) {
    nftnl_set_set_u32(set.get(), NFTNL_SET_GC_INTERVAL, kCollectEveryMs);
  }
  if (!shape.notes.empty()) {
    nftnl_set_set_data(set.get(), NFTNL_SET_USERDATA, shape.notes.data(), shape.notes.size());
  }
  if (shape.counters) nftnl_set_add_expr(set.get(), encode("counter", {}).release());
  nftnl_set_nlmsg_build_payload(messages_.add_nftables(NFT_MSG_NEWSET, NLM_F_CREATE), set.get());
}

void NftTransaction::add_set(const SetId& set) {
  std::uint32_t type = set.role == SetRole::lease ? kProtocolType : address_type(set.family);
  if (set.role == SetRole::pass) {
    add_set({.name = name_of(set),
             .key_type = concat(concat(concat(type, kPortType), kIntegerType), kIntegerType),
             .key_size = ElementKey{net::Address{}, set.family}.bytes().size() + 3 * sizeof type,
             .flags = NFT_SET_TIMEOUT | NFT_SET_EVAL,
             .size = kMostPasses,
             .notes = typeof_pass(set.family)});
    return;
  }
  if (set.is_left_to_packets()) {
    add_set({name_of(set), type, ElementKey{Element{set}}.bytes().size(),
             NFT_SET_TIMEOUT | NFT_SET_EVAL, kMostPasses});
    return;
  }
  if (set.holds_endpoints()) type = concat(concat(type, kProtocolType), kPortType);
  add_set(SetShape{name_of(set), type, ElementKey{Element{set}}.bytes().size(), NFT_SET_TIMEOUT, 0,
                   set.holds_blocks()});
}

void NftTransaction::add_set(const AddressSet& set) {
  add_set(SetShape{set.name, address_type(set.family),
                   ElementKey{net::Address{}, set.family}.bytes().size(), NFT_SET_INTERVAL});
}

void NftTransaction::add_port_set() {
  add_set(SetShape{kPortSet, concat(kProtocolType, kPortType),
                   ElementKey{net::Transport::udp, 0}.bytes().size()});
}

void NftTransaction::flush_set(const std::string& name) {
  mnl_attr_put_strz(messages_.add_nftables(NFT_MSG_DELSETELEM), NFTA_SET_ELEM_LIST_SET,
                    name.c_str());
}

void NftTransaction::delete_set(const std::string& name) {
  mnl_attr_put_strz(messages_.add_nftables(NFT_MSG_DELSET), NFTA_SET_NAME, name.c_str());
}

// Elements are written in place: libnftnl would allocate for each.
template <typename Fill>
void NftTransaction::list_elements(std::uint16_t command, const std::string& set, Fill fill) {
  nlmsghdr* message =
      messages_.add_nftables(command, command == NFT_MSG_NEWSETELEM ? NLM_F_CREATE : 0);
  mnl_attr_put_strz(message, NFTA_SET_ELEM_LIST_SET, set.c_str());
  nlattr* list = mnl_attr_nest_start(message, NFTA_SET_ELEM_LIST_ELEMENTS);
  fill(message);
  mnl_attr_nest_end(message, list);
}

void NftTransaction::add_pass(const policy::Pass& pass, Instant until, Instant now) {
  const std::string set = name_of({SetRole::pass, family_of(pass.endpoint.address)});
  list_elements(NFT_MSG_NEWSETELEM, set, [&](nlmsghdr* message) {
    nlattr* element = begin_element(message, ElementKey{pass});
    put_timeout(message, until, now);
    mnl_attr_nest_end(message, element);
  });
}

void NftTransaction::add_port(net::Transport transport, std::uint16_t port) {
  list_elements(NFT_MSG_NEWSETELEM, kPortSet, [&](nlmsghdr* message) {
    mnl_attr_nest_end(message, begin_element(message, ElementKey{transport, port}));
  });
}

void NftTransaction::add_prefixes(const AddressSet& set, std::span<const net::Prefix> prefixes) {
  list_prefixes(NFT_MSG_NEWSETELEM, set, prefixes);
}

void NftTransaction::delete_prefixes(const AddressSet& set, std::span<const net::Prefix> prefixes) {
  list_prefixes(NFT_MSG_DELSETELEM, set, prefixes);
}

void NftTransaction::list_prefixes(std::uint16_t command, const AddressSet& set,
                                   std::span<const net::Prefix> prefixes) {
  if (prefixes.empty()) return;
  list_elements(command, set.name, [&](nlmsghdr* message) {
    for (const net::Prefix& prefix : prefixes) {
      mnl_attr_nest_end(message, begin_element(message, ElementKey{prefix.first, set.family}));
      const auto after = address_after(prefix);
      if (!after) continue;
      nlattr* end = begin_element(message, ElementKey{*after, set.family});
      mnl_attr_put_u32(message, NFTA_SET_ELEM_FLAGS, htonl(NFT_SET_ELEM_INTERVAL_END));
      mnl_attr_nest_end(message, end);
    }
  });
}

void NftTransaction::write(std::span<const Write> writes, Instant now) {
  while (!writes.empty()) {
    const auto end = std::ranges::find_if(writes, [&](const Write& each) {
      return each.op != writes[0].op || each.timed.element.set != writes[0].timed.element.set;
    });
    write_run({writes.begin(), end}, now);
    writes = {end, writes.end()};
  }
}

// Deleting what is absent would abort the batch, and before Linux 6.12 adding what is present
// leaves its timeout alone. Add, delete, add is right in every case.
void NftTransaction::write_run(std::span<const Write> run, Instant now) {
  const std::string set = name_of(run[0].timed.element.set);
  const auto list = [&](std::uint16_t command, bool with_timeouts) {
    list_elements(command, set, [&](nlmsghdr* message) {
      for (const Write& write : run) {
        nlattr* element = begin_element(message, ElementKey{write.timed.element});
        if (with_timeouts) put_timeout(message, write.timed.until, now);
        mnl_attr_nest_end(message, element);
      }
    });
  };
  if (run[0].op != Write::WriteOp::add) {
    list(NFT_MSG_NEWSETELEM, false);
    list(NFT_MSG_DELSETELEM, false);
  }
  if (run[0].op != Write::WriteOp::erase) list(NFT_MSG_NEWSETELEM, true);
}

}  // namespace sipsieve::firewall
