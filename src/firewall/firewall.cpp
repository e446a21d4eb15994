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
  std::vector<TimedElement> timed_elements;
  for (const std::string& name : list_sets(netlink)) {
    const auto set = parse_set_name(name);
    if (!set || set->role == SetRole::verified || set->holds_lane() || set->is_left_to_packets() ||
        set->role == SetRole::listed || set->role == SetRole::tracked)
      continue;
    std::ranges::copy(list_elements(netlink, *set), std::back_inserter(timed_elements));
  }
  return timed_elements;
}

policy::Block leftover_block(const TimedElement& timed, Instant now) {
  const bool manual = timed.element.set.role == SetRole::manual;
  return {.target = timed.element.target(),
          .drops = timed.element.set.drops,
          .cause = manual ? policy::Cause::manual : policy::Cause::alone,
          .since = now,
          .expires = timed.until,
          .reason = kLeftoverReason};
}

Element element_of(const BlockKey& block) {
  return block.manual ? Element::of(SetRole::manual, block.target.address)
                      : Element::of(block.target, block.drops);
}

}  // namespace

class Firewall::Impl {
 public:
  Impl(Netlink claim, Sockets sockets, const config::Caps& caps, std::vector<TimedElement> earlier,
       std::set<SetId> earlier_lists)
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

 private:
  friend class Firewall;

  void push(const SetUpdate& verdict) {
    SetUpdateQueue& queue = writer_.verdicts();
    // Saved state may outgrow the queue, and no packet is waiting yet.
    while (!started_ && !queue.accepts(verdict)) std::this_thread::yield();
    queue.push(verdict);
  }

  // In order, a slice is one message to one set, and the tree's path to it is in the cache.
  // Of two ends for one prefix, the later comes last and stands.
  Result<> change_manual(std::vector<TimedElement> timed_elements) {
    std::ranges::sort(timed_elements);
    return writer_.submit({WriterTask::Kind::all_or_nothing, std::move(timed_elements)}).get();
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

  CounterReader reader_;  // its socket holds the claim, so it is the last to go
  std::vector<TimedElement> earlier_;
  std::vector<Element> replaced_;
  std::atomic<bool> started_ = false;
  std::mutex trunks_mutex_;
  std::vector<Element> trunks_;
  Writer writer_;
  ListSets lists_;
};

Result<std::unique_ptr<Firewall>> Firewall::open(const config::Caps& caps) {
  auto claim = claim_table();
  if (!claim) return std::unexpected(claim.error());
  auto sockets = open_sockets();
  if (!sockets) return std::unexpected(sockets.error());
  std::vector<TimedElement> earlier = read_earlier_run(sockets->dumps);
  std::set<SetId> earlier_lists = ListSets::find_earlier(sockets->dumps);
  return std::unique_ptr<Firewall>{new Firewall{std::make_unique<Impl>(
      std::move(*claim), std::move(*sockets), caps, std::move(earlier), std::move(earlier_lists))}};
}

Firewall::Firewall(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Firewall::~Firewall() = default;

void Firewall::blocked(const policy::Block& block) {
  const Element element = element_of(BlockKey::of(block));
  impl_->push({{element, block.expires}, block.held || block.cause == policy::Cause::crowd});
  // Only now may the blocks that it replaces go.
  for (const Element& old : impl_->replaced_) {
    if (old != element) impl_->push({{old, kAbsent}});
  }
  impl_->replaced_.clear();
}

void Firewall::ended(const policy::Block& block, End how, std::uint64_t /*dropped*/) {
  const Element element = element_of(BlockKey::of(block));
  if (how == End::replaced) impl_->replaced_.push_back(element);
  if (how == End::lifted) impl_->push({{element, kAbsent}});
}

void Firewall::shed(const policy::Target& target, policy::Drops drops, Instant until) {
  impl_->push({.timed = {Element::of(target, drops), until}, .floods = true});
}

void Firewall::passed(const policy::Pass& pass) {
  impl_->push({.timed = {Element::of(SetRole::pass, pass.endpoint)},
               .udp_length = pass.udp_length,
               .udp_checksum = pass.udp_checksum});
}

void Firewall::lane_entered(gate::Lane lane, const net::Prefix& address, Instant until) {
  if (const auto role = role_of(lane)) impl_->push({{Element::of(*role, address), until}});
}

void Firewall::offences_changed(const policy::Offences& /*offences*/) {}

void Firewall::registration_changed(const policy::Registration& registration,
                                    Instant endpoint_until) {
  impl_->push({{Element::of(SetRole::verified, registration.endpoint), endpoint_until}});
}

std::vector<policy::Block> Firewall::take_leftovers() {
  std::vector<policy::Block> blocks;
  const Instant now = Clock::now();
  for (const TimedElement& timed : std::exchange(impl_->earlier_, {})) {
    if (timed.element.set.holds_blocks()) blocks.push_back(leftover_block(timed, now));
  }
  return blocks;
}

Result<> Firewall::start() {
  impl_->started_ = true;
  return impl_->writer_.submit({WriterTask::Kind::start}).get();
}

Result<> Firewall::configure(const config::Snapshot& snapshot, const net::PrefixSet& local,
                             config::Mode mode) {
  auto plan = std::make_shared<const Plan>(Plan::of(snapshot, local, mode));
  const std::scoped_lock lock{impl_->trunks_mutex_};
  std::vector<TimedElement> changes = impl_->change_trunks(plan->trunks);
  return impl_->writer_.submit({WriterTask::Kind::change, std::move(changes), std::move(plan)})
      .get();
}

std::optional<gate::Lottery> Firewall::gate_lottery() const {
  return impl_->writer_.gate().shared_lottery();
}

void Firewall::set_gate_share(GateShare share) { impl_->writer_.set_gate_share(share); }

Result<> Firewall::block(std::span<const ManualBlock> blocks) {
  std::vector<TimedElement> timed_elements(blocks.size());
  std::ranges::transform(blocks, timed_elements.begin(), [](const ManualBlock& block) {
    return TimedElement{Element::of(SetRole::manual, block.address), block.expires};
  });
  return impl_->change_manual(std::move(timed_elements));
}

Result<> Firewall::unblock(std::span<const net::Prefix> addresses) {
  std::vector<TimedElement> timed_elements(addresses.size());
  std::ranges::transform(addresses, timed_elements.begin(), [](const net::Prefix& address) {
    return TimedElement{Element::of(SetRole::manual, address), kAbsent};
  });
  return impl_->change_manual(std::move(timed_elements));
}

Result<> Firewall::set_list(const std::string& name,
                            std::shared_ptr<const net::PrefixSet> addresses) {
  return impl_->lists_.set(name, std::move(addresses));
}

Result<> Firewall::remove_earlier_lists() { return impl_->lists_.remove_earlier(); }

Result<> Firewall::flush() { return impl_->writer_.submit({}).get(); }

std::vector<std::optional<std::uint64_t>> Firewall::dropped(std::span<const BlockKey> blocks) {
  std::vector<Element> elements(blocks.size());
  std::ranges::transform(blocks, elements.begin(), element_of);
  auto counts = impl_->reader_.packets(elements);
  impl_->writer_.xdp().add_drops_of(elements, counts);
  return counts;
}

FirewallStats Firewall::stats() {
  FirewallStats stats = impl_->writer_.stats();
  const auto [blocks, manual_blocks, gate] = impl_->reader_.totals();
  const XdpDrops xdp = impl_->writer_.xdp().drops();
  stats.dropped_by_blocks = blocks + xdp.by_blocks;
  stats.dropped_by_manual_blocks = manual_blocks + xdp.by_manual_blocks;
  stats.dropped_by_gate = gate + xdp.by_whole_gate();
  stats.dropped_by_list = impl_->lists_.dropped();
  stats.dropped_by_xdp = xdp.by_blocks + xdp.by_manual_blocks + xdp.by_lists + xdp.by_whole_gate();
  std::ranges::transform(xdp.by_gate, stats.gated_by_xdp.begin(),
                         [](const auto& lanes) { return lanes[gate::Lane::other]; });
  stats.xdp = impl_->writer_.xdp().status();
  return stats;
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
