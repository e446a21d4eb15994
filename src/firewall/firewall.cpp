#include "sipsieve/firewall/firewall.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "firewall/list_sets.hpp"
#include "firewall/nft/claim.hpp"
#include "firewall/writer.hpp"

namespace sipsieve::firewall {
namespace {

Result<Sockets> open_sockets() {
  auto writes = Netlink::open(NETLINK_NETFILTER);
  auto dumps = Netlink::open(NETLINK_NETFILTER);
  auto sock_diag = Netlink::open(NETLINK_SOCK_DIAG);
  for (const auto* socket : {&writes, &dumps, &sock_diag}) {
    if (!*socket) return std::unexpected(socket->error());
  }
  auto monitor = RulesetMonitor::open(writes->port_id());
  if (!monitor) return std::unexpected(monitor.error());
  return Sockets{std::move(*writes), std::move(*monitor), std::move(*dumps), std::move(*sock_diag)};
}

// Verified endpoints and lanes are many and slow to list, and one that is not known lapses by
// itself.
std::vector<TimedElement> read_earlier_run(Netlink& netlink) {
  std::vector<TimedElement> stays;
  for (const std::string& name : list_sets(netlink)) {
    const auto set = parse_set_name(name);
    if (!set || set->role == SetRole::verified || set->holds_lane() || set->role == SetRole::pass ||
        set->role == SetRole::listed)
      continue;
    std::ranges::copy(list_elements(netlink, *set), std::back_inserter(stays));
  }
  return stays;
}

policy::Block leftover_block(const TimedElement& stay, Instant now) {
  const bool manual = stay.element.set.role == SetRole::manual;
  return {.target = stay.element.target(),
          .drops = stay.element.set.drops,
          .cause = manual ? policy::Cause::manual : policy::Cause::alone,
          .since = now,
          .expires = stay.until,
          .reason = kLeftoverReason};
}

Element element_of(const BlockKey& block) {
  return block.manual ? Element::of(SetRole::manual, block.target.address)
                      : Element::of(block.target, block.drops);
}

class Nftables final : public Firewall {
 public:
  Nftables(Netlink claim, Sockets sockets, const config::Caps& caps,
           std::vector<TimedElement> earlier, std::set<SetId> earlier_lists)
      : reader_(std::move(claim)),
        earlier_(std::move(earlier)),
        writer_(std::move(sockets), reader_, caps, earlier_),
        lists_(writer_, reader_, std::move(earlier_lists)) {
    replaced_.reserve(policy::kDropsCount);
    for (const auto& [element, until] : earlier_) {
      if (element.set.role == SetRole::trunk) trunks_.push_back(element);
    }
    std::ranges::sort(trunks_);
  }

  void blocked(const policy::Block& block) override {
    const Element element = element_of(BlockKey::of(block));
    push({{element, block.expires}, block.cause == policy::Cause::crowd});
    // Only now may the blocks that it replaces go.
    for (const Element& old : replaced_) {
      if (old != element) push({{old, kAbsent}});
    }
    replaced_.clear();
  }

  void ended(const policy::Block& block, End how, std::uint64_t /*dropped*/) override {
    const Element element = element_of(BlockKey::of(block));
    if (how == End::replaced) replaced_.push_back(element);
    if (how == End::lifted) push({{element, kAbsent}});
  }

  void passed(const policy::Pass& pass) override {
    push({.stay = {Element::of(SetRole::pass, pass.endpoint)},
          .udp_length = pass.udp_length,
          .udp_checksum = pass.udp_checksum});
  }

  void lane_entered(gate::Lane lane, const net::Prefix& address, Instant until) override {
    if (const auto role = role_of(lane)) push({{Element::of(*role, address), until}});
  }

  void offences_changed(const policy::Offences& /*offences*/) override {}

  void registration_changed(const policy::Registration& registration,
                            Instant endpoint_until) override {
    push({{Element::of(SetRole::verified, registration.endpoint), endpoint_until}});
  }

  std::vector<policy::Block> take_leftovers() override {
    std::vector<policy::Block> blocks;
    const Instant now = Clock::now();
    for (const TimedElement& stay : std::exchange(earlier_, {})) {
      if (stay.element.set.holds_blocks()) blocks.push_back(leftover_block(stay, now));
    }
    return blocks;
  }

  Result<> start() override {
    started_ = true;
    return writer_.submit({WriterTask::Kind::start}).get();
  }

  Result<> configure(const config::Snapshot& snapshot, const net::PrefixSet& local,
                     config::Mode mode) override {
    auto plan = std::make_shared<const Plan>(Plan::of(snapshot, local, mode));
    const std::scoped_lock lock{trunks_mutex_};
    std::vector<TimedElement> changes = change_trunks(plan->trunks);
    return writer_.submit({WriterTask::Kind::change, std::move(changes), std::move(plan)}).get();
  }

  void set_gate_share(GateShare share) override { writer_.set_gate_share(share); }

  Result<> block(std::span<const ManualBlock> blocks) override {
    std::vector<TimedElement> stays(blocks.size());
    std::ranges::transform(blocks, stays.begin(), [](const ManualBlock& block) {
      return TimedElement{Element::of(SetRole::manual, block.address), block.expires};
    });
    return change_manual(std::move(stays));
  }

  Result<> unblock(std::span<const net::Prefix> addresses) override {
    std::vector<TimedElement> stays(addresses.size());
    std::ranges::transform(addresses, stays.begin(), [](const net::Prefix& address) {
      return TimedElement{Element::of(SetRole::manual, address), kAbsent};
    });
    return change_manual(std::move(stays));
  }

  Result<> set_list(const std::string& name,
                    std::shared_ptr<const net::PrefixSet> addresses) override {
    return lists_.set(name, std::move(addresses));
  }

  Result<> remove_earlier_lists() override { return lists_.remove_earlier(); }

  Result<> flush() override { return writer_.submit({}).get(); }

  std::vector<std::optional<std::uint64_t>> dropped(std::span<const BlockKey> blocks) override {
    std::vector<Element> elements(blocks.size());
    std::ranges::transform(blocks, elements.begin(), element_of);
    return reader_.packets(elements);
  }

  FirewallStats stats() override {
    FirewallStats stats = writer_.stats();
    const auto [blocks, manual_blocks, gate] = reader_.totals();
    stats.dropped_by_blocks = blocks;
    stats.dropped_by_manual_blocks = manual_blocks;
    stats.dropped_by_gate = gate;
    stats.dropped_by_list = lists_.dropped();
    return stats;
  }

 private:
  void push(const SetUpdate& verdict) {
    SetUpdateQueue& queue = writer_.verdicts();
    // Saved state may outgrow the queue, and no packet is waiting yet.
    while (!started_ && !queue.has_room_for(verdict)) std::this_thread::yield();
    queue.push(verdict);
  }

  // In order, a slice is one message to one set, and the mirror's path to it is in the cache.
  // Of two ends for one prefix, the later comes last and stands.
  Result<> change_manual(std::vector<TimedElement> stays) {
    std::ranges::sort(stays);
    return writer_.submit({WriterTask::Kind::all_or_nothing, std::move(stays)}).get();
  }

  // The new ones first, so that a trunk whose prefix changed is never a stranger.
  std::vector<TimedElement> change_trunks(const net::PrefixSet& addresses) {
    std::vector<Element> trunks(addresses.prefixes().size());
    std::ranges::transform(addresses.prefixes(), trunks.begin(), [](const net::Prefix& each) {
      return Element::of(SetRole::trunk, each);
    });
    std::ranges::sort(trunks);
    std::vector<TimedElement> changes;
    for (const Element& trunk : trunks) {
      if (!std::ranges::binary_search(trunks_, trunk)) changes.push_back({trunk, kNever});
    }
    for (const Element& trunk : trunks_) {
      if (!std::ranges::binary_search(trunks, trunk)) changes.push_back({trunk, kAbsent});
    }
    trunks_ = std::move(trunks);
    return changes;
  }

  Reader reader_;  // its socket holds the claim, so it is the last to go
  std::vector<TimedElement> earlier_;
  std::vector<Element> replaced_;
  std::atomic<bool> started_ = false;
  std::mutex trunks_mutex_;
  std::vector<Element> trunks_;
  Writer writer_;
  ListSets lists_;
};

}  // namespace

Result<std::unique_ptr<Firewall>> Firewall::open(const config::Caps& caps) {
  auto claim = claim_table();
  if (!claim) return std::unexpected(claim.error());
  auto sockets = open_sockets();
  if (!sockets) return std::unexpected(sockets.error());
  std::vector<TimedElement> earlier = read_earlier_run(sockets->dumps);
  std::set<SetId> earlier_lists = ListSets::find_earlier(sockets->dumps);
  return std::make_unique<Nftables>(std::move(*claim), std::move(*sockets), caps,
                                    std::move(earlier), std::move(earlier_lists));
}

Result<bool> remove_table() {
  auto claim = claim_table();
  if (!claim) return std::unexpected(claim.error());
  NftTable table{std::move(*claim)};
  if (!table.exists()) return false;
  if (const auto error = table.remove()) {
    return failure("cannot delete the table inet sipsieve: {}", error.message());
  }
  return true;
}

}  // namespace sipsieve::firewall
