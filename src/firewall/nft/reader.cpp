#include "firewall/nft/reader.hpp"

#include <arpa/inet.h>
#include <linux/netfilter/nf_tables.h>

#include <algorithm>
#include <charconv>
#include <tuple>

namespace sipsieve::firewall {
namespace {

// Each reply takes a page or two of the socket's buffer.
constexpr std::size_t kQuestionsAtOnce = 32;

// In this file, what the kernel cannot answer reads as absent: most often it is.

void dump(Netlink& netlink, std::uint16_t command, const std::function<void(Attributes)>& visit) {
  Messages request;
  request.add_nftables(command, NLM_F_DUMP);
  std::ignore = netlink.exchange(request, [&](const nlmsghdr& message) {
    const Attributes attributes{message};
    if (attributes[NFTA_TABLE_NAME].text() == kTableName) visit(attributes);
  });
}

// A counter that fell was made anew.
template <typename Counts>
void add_growth(const Counts& values, Counts& last, Counts& totals) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    totals.at(i) += values.at(i) - (values.at(i) >= last.at(i) ? last.at(i) : 0);
  }
  last = values;
}

void dump_set(Netlink& netlink, const std::string& set, const Netlink::MessageHandler& handle) {
  Messages request;
  mnl_attr_put_strz(request.add_nftables(NFT_MSG_GETSETELEM, NLM_F_DUMP), NFTA_SET_ELEM_LIST_SET,
                    set.c_str());
  std::ignore = netlink.exchange(request, handle);
}

}  // namespace

std::vector<std::string> list_chains(Netlink& netlink) {
  std::vector<std::string> names;
  dump(netlink, NFT_MSG_GETCHAIN,
       [&](Attributes chain) { names.emplace_back(chain[NFTA_CHAIN_NAME].text()); });
  return names;
}

std::vector<std::string> list_sets(Netlink& netlink) {
  std::vector<std::string> names;
  dump(netlink, NFT_MSG_GETSET, [&](Attributes set) {
    if ((set[NFTA_SET_FLAGS].number() & NFT_SET_ANONYMOUS) != 0) return;
    names.emplace_back(set[NFTA_SET_NAME].text());
  });
  return names;
}

CounterValues list_counters(Netlink& netlink) {
  CounterValues values;
  dump(netlink, NFT_MSG_GETOBJ, [&](Attributes counter) {
    values.emplace(counter[NFTA_OBJ_NAME].text(),
                   counter[NFTA_OBJ_DATA][NFTA_COUNTER_PACKETS].number());
  });
  return values;
}

std::vector<TimedElement> list_elements(Netlink& netlink, const SetId& set) {
  std::vector<TimedElement> timed_elements;
  dump_set(netlink, name_of(set), [&](const nlmsghdr& message) {
    const Instant now = Clock::now();
    for_each_element(message, [&](const Element& element, Attributes attributes) {
      const Attributes left = attributes[NFTA_SET_ELEM_EXPIRATION];
      const std::chrono::milliseconds span{left.number()};
      const bool endless = left.bytes().empty() || span >= (kNever - now) / 1ms * 1ms;
      timed_elements.push_back({element, endless ? kNever : now + span});
    });
  });
  return timed_elements;
}

std::set<SetMember> list_members(Netlink& netlink, const std::string& set) {
  std::set<SetMember> members;
  dump_set(netlink, set, [&](const nlmsghdr& message) {
    Attributes{message}[NFTA_SET_ELEM_LIST_ELEMENTS].for_each([&](Attributes element) {
      members.emplace(element[NFTA_SET_ELEM_KEY][NFTA_DATA_VALUE].bytes(),
                      (element[NFTA_SET_ELEM_FLAGS].number() & NFT_SET_ELEM_INTERVAL_END) != 0);
    });
  });
  return members;
}

CounterReader::CounterReader(Netlink netlink)
    : netlink_(std::move(netlink)), last_(read_counters()) {}

std::vector<std::optional<std::uint64_t>> CounterReader::packets(
    std::span<const Element> elements) {
  std::vector<std::optional<std::uint64_t>> counts(elements.size());
  for (std::size_t first = 0; first < elements.size(); first += kQuestionsAtOnce) {
    const std::scoped_lock lock{mutex_};
    requests_.clear();
    // A message for each, because a list ends at the first element that is absent.
    for (const Element& element :
         elements.subspan(first, std::min(kQuestionsAtOnce, elements.size() - first))) {
      nlmsghdr* message = requests_.add_nftables(NFT_MSG_GETSETELEM);
      mnl_attr_put_strz(message, NFTA_SET_ELEM_LIST_SET, name_of(element.set).c_str());
      nlattr* list = mnl_attr_nest_start(message, NFTA_SET_ELEM_LIST_ELEMENTS);
      mnl_attr_nest_end(message, begin_element(message, ElementKey{element}));
      mnl_attr_nest_end(message, list);
    }
    std::ignore = netlink_.exchange(requests_, [&](const nlmsghdr& reply) {
      const Attributes element = Attributes{reply}[NFTA_SET_ELEM_LIST_ELEMENTS][NFTA_LIST_ELEM];
      counts.at(first + reply.nlmsg_seq) =
          element[NFTA_SET_ELEM_EXPR][NFTA_EXPR_DATA][NFTA_COUNTER_PACKETS].number();
    });
  }
  return counts;
}

CounterReader::Totals CounterReader::read_counters() {
  Totals values{};
  for (std::size_t i = 0; i < kCounters.size(); ++i) {
    requests_.clear();
    nlmsghdr* message = requests_.add_nftables(NFT_MSG_GETOBJ);
    mnl_attr_put_strz(message, NFTA_OBJ_NAME, kCounters.at(i));
    mnl_attr_put_u32(message, NFTA_OBJ_TYPE, htonl(NFT_OBJECT_COUNTER));
    std::ignore = netlink_.exchange(requests_, [&](const nlmsghdr& reply) {
      values.at(i) = Attributes{reply}[NFTA_OBJ_DATA][NFTA_COUNTER_PACKETS].number();
    });
  }
  return values;
}

CounterReader::ListTotals CounterReader::list_totals() {
  const std::scoped_lock lock{mutex_};
  ListTotals values{};
  for (const auto& [name, packets] : list_counters(netlink_)) {
    std::uint8_t number = 0;
    std::from_chars(name.data() + (name.rfind('_') + 1), name.data() + name.size(), number);
    if (name == list_counter(number)) values.at(number) = packets;
  }
  add_growth(values, last_of_lists_, list_totals_);
  return list_totals_;
}

CounterReader::Totals CounterReader::totals() {
  const std::scoped_lock lock{mutex_};
  add_growth(read_counters(), last_, totals_);
  return totals_;
}

}  // namespace sipsieve::firewall
