#include "policy/policy.hpp"

#include <utility>

namespace sipsieve::policy {

Policy::Policy(const config::Snapshot& first, Sink& sink, const Hasher& hasher)
    : snapshot(&first),
      ids(hasher),
      trust(first.settings()),
      standings(first, first.settings().caps, ids, sink),
      conversations(first.settings().caps, ids),
      flows(first, ids),
      manual(trust, sink),
      listed(trust, sink),
      offences(first.settings(), ids, sink),
      blocks(first.settings().caps.blocks, ids, offences, sink),
      holds(flows, shares, blocks, bystanders, ids, sink, first.settings().caps.blocks),
      rate_limits(first, {flows, shared_counts, blocks, holds, ladder, bystanders}),
      rules(first, ids, {conversations, blocks, offences, bystanders, sink}),
      failures(first, ids, standings, blocks, sink),
      answers(first.settings(), ids, standings, conversations, failures),
      scanners(first, blocks, failures.ladder()),
      passes(ids, sink),
      widening(first, ids, blocks, offences),
      lanes(first.settings().caps.senders, sink) {
  conversations.configure(first.settings());
}

void Policy::advance(Instant to) {
  now = std::max(now, to);
  // First, since after a silence in a capture file the block that one makes may be over too.
  answers.advance(now);
  blocks.advance(now);
  widen_blocks();
  flows.advance(now);
  if (std::exchange(swept_, flows.tick()) == flows.tick()) return;
  standings.sweep(now);
  conversations.sweep(now);
  offences.sweep(now);
  holds.sweep(now);
  passes.sweep(now);
  widening.sweep(now);
  lanes.sweep(now);
  failures.sweep(now);
  answers.sweep(now);
  rules.tick(now);
}

void Policy::configure(const config::Snapshot& next) {
  snapshot = &next;
  trust.configure(next.settings());
  standings.configure(next);
  conversations.configure(next.settings());
  flows.configure(next);
  offences.configure(next.settings());
  rate_limits.configure(next);
  rules.configure(next);
  failures.configure(next);
  scanners.configure(next);
  widening.configure(next);
  lift_trusted();
}

void Policy::set_local_addresses(net::PrefixSet addresses) {
  trust.set_local_addresses(std::move(addresses));
  lift_trusted();
}

void Policy::lift_trusted() {
  blocks.lift_if([this](const Block& block) { return trust.contains_all(block.target.address); });
}

std::size_t Policy::unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port) {
  // An IPv6 address stands for its prefix, as it does in a block.
  const net::Prefix whole = address_of(addresses.first, snapshot->settings().block.ipv6_prefix);
  const net::Prefix meant = !port && whole.contains(addresses) ? whole : addresses;
  offences.forget(meant, port);
  shares.forget(meant, port);
  holds.forget(meant, port);
  widening.forget(meant, now);
  failures.forget(meant, port, now);
  return blocks.lift_if([&](const Block& block) { return is_meant(block.target, meant, port); });
}

void Policy::adopt(const Block& block) {
  if (block.expires <= now || block.cause == Cause::manual) return;
  if (trust.contains_all(block.target.address)) return;
  const bool is_offender = block.cause == Cause::alone || block.cause == Cause::access_list;
  if (is_offender && (!block.held || block.target.is_endpoint())) shares.withdraw(block.target);
  widen_blocks();
  blocks.add(block);
  blocks.take_ipv6_offenders();  // whoever made it has counted it
  if (block.cause != Cause::rule || !block.node.empty()) return;
  rules.restored(block);
  swept_ = 0;  // brings the next tick forward, ahead of the first packet
}

void Policy::verified(const Standings::Verification& verification) {
  // Its pause was for a crowd of strangers, which a verified endpoint does not answer for.
  if (!verification.was_verified) blocks.lift(Target::of(verification.as.endpoint), Cause::crowd);
  shares.verify(verification.as);
  if (!verification.was_verified) widening.credit(verification.as.endpoint.address, now);
}

EngineStats Policy::stats() const {
  EngineStats stats = counts;
  conversations.report(stats, now);
  failures.report(stats, now);
  stats.gated += rate_limits.gated();
  stats.passes_refused = passes.refused();
  stats.balancers = standings.balancers().list(now);
  stats.standing = standings.known().use();
  stats.verified = standings.registry().use();
  stats.held = holds.use();
  stats.passes = passes.use();
  stats.senders = flows.use();
  stats.blocks = blocks.use();
  stats.offenders = offences.use();
  stats.rule_keys = rules.budgets().use();
  return stats;
}

}  // namespace sipsieve::policy
