#include "policy/blocking/holds.hpp"

#include <algorithm>

#include "policy/blocking/blame.hpp"

namespace sipsieve::policy {
namespace {

// Shorter holds would turn an excess into a flood of set updates.
constexpr Duration kShortestHold = 50ms;
constexpr Duration kStall = 1s;

Drops method_of(const Inbound& inbound) {
  return narrowest_drop(net::Transport::udp, inbound.parsed.delivery.payload);
}

}  // namespace

Holds::Holds(FlowTable& flows, Shares& shares, ActiveBlocks& blocks, Bystanders bystanders,
             const Ids& ids, Sink& sink, std::size_t cap)
    : flows_(flows),
      shares_(shares),
      blocks_(blocks),
      bystanders_(bystanders),
      ids_(ids),
      sink_(sink),
      excesses_(cap) {}

// A majority vote with a short memory.
void Holds::note_method(Flow& flow, const Inbound& inbound) {
  constexpr int kGreatestLead = 3;
  if (!inbound.parsed.is_request() || inbound.attempt.expected) return;
  const Drops method = method_of(inbound);
  if (method == Drops::all) return;
  if (flow.usual_lead == 0) flow.usual_method = method;
  if (flow.usual_method != method) {
    --flow.usual_lead;
  } else if (flow.usual_lead < kGreatestLead) {
    ++flow.usual_lead;
  }
}

bool Holds::is_in_excess(const Inbound& inbound, const Flow& flow, const Breach& breach) const {
  if (breach.limit.counter != config::Counter::total_packets) return true;
  if (inbound.attempt.expected) return false;
  const std::uint64_t allowed = breach.allowed();
  const Drops method = method_of(inbound);
  // The kernel can drop this only along with everything else.
  if (method == Drops::all) return breach.sent > 2 * allowed;
  if (2 * breach.sent > 3 * allowed) return true;
  const Excess* excess = find(inbound, breach);
  const bool is_settled = excess != nullptr && excess->method && excess->method_until > inbound.now;
  return method == (is_settled ? *excess->method : flow.usual_method);
}

std::optional<Breach> Holds::as_flood(const Inbound& inbound, Breach breach) const {
  if (breach.by == Breach::By::crowd) return std::nullopt;
  if (const Excess* excess = find(inbound, breach)) {
    breach.sent += excess->dropped.count(flows_.tick(), breach.limit.index());
  }
  // The sums of all packets hold retransmissions too, which are ten at most for a request.
  const bool floods = breach.sent > flood_threshold(breach.allowed(), breach.limit.window) &&
                      inbound.attempt.kind != Attempt::Kind::retransmission;
  return floods ? std::optional{breach} : std::nullopt;
}

void Holds::hold(const Inbound& inbound, const Flow& flow, const Breach& breach,
                 const config::Snapshot& snapshot) {
  const Attribution& sender = inbound.sender;
  Excess& excess = open(inbound, breach);
  Block block = blame(inbound, breach, snapshot);
  block.held = true;
  const Instant room = room_at(flows_, flow, breach, inbound.now);
  // An address keeps its share, since the sums are all that there is of it.
  if (breach.by == Breach::By::endpoint) shares_.withdraw(sender.target());
  if (inbound.parsed.is_over_tcp()) return hold_connection(inbound, std::move(block), excess);

  block.drops = method_of(inbound);
  block.expires = std::max(room, inbound.now + kShortestHold);
  if (!block.target.is_endpoint() && block.drops == Drops::all) {
    block.target.transport = net::Transport::udp;
  }
  if (breach.limit.counter == config::Counter::total_packets && block.drops != Drops::all &&
      (!excess.method || excess.method == block.drops || excess.method_until <= inbound.now)) {
    excess.method = block.drops;
    excess.method_until = block.expires + 1s;
  }
  blocks_.add(std::move(block), breach.limit.scope == config::Scope::device ? sender.device_id : 0);
}

void Holds::hold_connection(const Inbound& inbound, Block block, Excess& excess) {
  // Never the address, whose other connections may carry calls.
  block.target = inbound.sender.target();
  if (bystanders_.depend_on(inbound.sender, inbound.now)) {
    if (excess.reported_until > inbound.now) return;
    excess.reported_until = block.expires;
    sink_.reported(block);
    return;
  }
  if (blocks_.get(block.target, Drops::all) != nullptr) return;
  block.expires = inbound.now + kStall;
  blocks_.add(std::move(block));
}

std::optional<Breach> Holds::count_drop(const Inbound& inbound, const Block& block) {
  const auto* broken = std::get_if<RateLimit>(&block.limit);
  if (broken == nullptr || inbound.attempt.follows_dropped) return std::nullopt;
  if (inbound.attempt.kind == Attempt::Kind::retransmission) return std::nullopt;
  if (!inbound.parsed.is_request() && broken->scope != config::Scope::source) return std::nullopt;
  const bool by_address = !block.target.is_endpoint();
  const std::uint64_t id = id_of(inbound.sender, by_address, broken->scope);
  Excess* excess = excesses_.find(id, inbound.now);
  if (excess == nullptr) return std::nullopt;

  const limits::Tick tick = flows_.tick();
  const config::Counter counter = inbound.attempt.counter;
  excess->dropped.add(tick, std::to_underlying(counter), flows_.pool());
  excess->expires = inbound.now + 1min;
  const Flow* flow = by_address ? nullptr : flows_.find_flow(inbound.sender);
  for (const config::Counter which : {counter, config::Counter::total_packets}) {
    for (const auto window : {config::Window::per_second, config::Window::per_minute}) {
      Breach breach{.by = by_address ? Breach::By::address : Breach::By::endpoint,
                    .limit = {broken->scope, window, which},
                    .limits = &excess->limits};
      if (breach.allowed() == config::kUnlimited) continue;
      const std::size_t index = breach.limit.index();
      if (flow != nullptr) breach.sent = FlowTable::read(*flow).own_count(tick, index);
      if (breach.limit == excess->broken) breach.sent = std::max(breach.sent, excess->sent);
      breach.sent += excess->dropped.count(tick, index);
      if (breach.sent > flood_threshold(breach.allowed(), window)) return breach;
    }
  }
  return std::nullopt;
}

void Holds::forget(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  excesses_.records().visit_all([&](Excess& excess) {
    if (is_meant(excess.target, addresses, port)) excesses_.remove(excess);
  });
}

std::uint64_t Holds::id_of(const Attribution& sender, bool by_address, config::Scope scope) const {
  return ids_.numbers(
      by_address ? sender.address_id : sender.endpoint_id,
      scope == config::Scope::device ? sender.device_id : std::to_underlying(scope));
}

Holds::Excess* Holds::find(const Inbound& inbound, const Breach& breach) const {
  const bool by_address = breach.by == Breach::By::address;
  return excesses_.find(id_of(inbound.sender, by_address, breach.limit.scope), inbound.now);
}

Holds::Excess& Holds::open(const Inbound& inbound, const Breach& breach) {
  const Attribution& sender = inbound.sender;
  const bool by_address = breach.by == Breach::By::address;
  Excess& excess =
      excesses_.find_or_add(id_of(sender, by_address, breach.limit.scope), inbound.now);
  excess.expires = inbound.now + 1min;
  excess.target = by_address ? Target::of(sender.address) : sender.target();
  excess.limits = *breach.limits;
  excess.broken = breach.limit;
  excess.sent = breach.sent;
  return excess;
}

}  // namespace sipsieve::policy
