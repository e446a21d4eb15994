#include "policy/decision.hpp"

#include "policy/blocking/access_lists.hpp"
#include "policy/gate/sorting.hpp"

namespace sipsieve::policy {
namespace {

// What a message shows of a peer: its standing, and its failures.
void learn(Policy& policy, const ParsedMessage& parsed, const Outcome& outcome) {
  if (outcome.is_empty()) return;
  if (outcome.proves_call) sort_caller(policy, outcome.endpoint);
  policy.answers.judge(parsed, outcome, policy.now);
  // The SBC may accept a sender that an access list does not.
  if (policy.blocks.has(Target::of(outcome.endpoint), Cause::access_list)) return;
  // In a replay or in observe mode, a guess under a block is answered, and may be right.
  if (outcome.of_dropped && policy.failures.is_blocked(outcome.endpoint, policy.now)) return;
  if (const auto verification = policy.standings.learn(parsed, outcome, policy.now)) {
    policy.verified(*verification);
  }
}

void follow(Policy& policy, const Inbound& inbound, Admission admission) {
  if (inbound.parsed.is_request() && admission != Admission::dropped) {
    policy.failures.note_request(inbound);
  }
  learn(policy, inbound.parsed,
        policy.conversations.follow(inbound.parsed, inbound.attempt, inbound.sender.standing,
                                    admission, policy.now));
}

void count_drop(Policy& policy, const Inbound& inbound, const MatchingBlocks& blocks) {
  ++policy.counts.dropped;
  const ActiveBlock& first = *blocks.front();
  const bool floods =
      policy.blocks.count_drop(blocks, inbound.parsed, inbound.sender, inbound.attempt);
  if (floods && !policy.bystanders.depend_on(inbound.sender, policy.now)) {
    policy.blocks.shed(first, policy.now);
  }
  if (first.block.cause == Cause::failures) policy.failures.note_dropped(inbound);
}

bool issue_pass(Policy& policy, const Inbound& inbound, const MatchingBlocks& blocks) {
  if (!Passes::can_serve(inbound.parsed)) return false;
  const Innocence innocence = policy.innocence.of(inbound, blocks);
  if (innocence == Innocence::none || !policy.passes.issue(inbound, innocence)) return false;
  ++policy.counts.passed;
  for (ActiveBlock* block : blocks) block->spares_someone |= !block->block.target.is_endpoint();
  return true;
}

}  // namespace

void decide(Policy& policy, const ParsedMessage& parsed) {
  policy.advance(parsed.delivery.at);
  const Instant now = policy.now;
  const net::Address address = parsed.delivery.peer.address;
  EngineStats& counts = policy.counts;
  (parsed.is_from_sbc() ? counts.outbound : counts.inbound).add(parsed.message);
  if (!parsed.is_from_sbc() && parsed.message.kind == sip::Kind::not_sip) ++counts.not_sip;

  // 1. A trusted peer is never counted.
  if (policy.trust.contains(address)) {
    if (parsed.is_from_sbc()) return policy.conversations.note_sbc_speaks(now);
    ++counts.trusted;
    return;
  }

  // 2. What the SBC sends is never counted either. It shows who is a customer, and who fails.
  policy.standings.follow_balancers(parsed, now);
  if (parsed.is_from_sbc()) {
    sort_receiver(policy, parsed);
    return learn(policy, parsed, policy.conversations.follow_sbc(parsed, now));
  }

  // 3. A block by hand drops everything. A list spares verified endpoints.
  if (const net::Prefix* block = policy.manual.find(address)) {
    ++counts.dropped;
    return policy.manual.count_drop(*block, now);
  }
  const Attribution sender = policy.standings.attribute(parsed, now);
  if (!sender.is_verified() && policy.listed.find(address) != nullptr) {
    ++counts.dropped;
    ++counts.listed;
    policy.list_counts.count(address);
    if (sender.is_stranger()) policy.listed.count_drop(sender.address, now);
    return;
  }

  // 4. A new attempt, or part of a conversation that is under way?
  const Attempt attempt = policy.conversations.classify(parsed, now);
  const Inbound inbound{parsed, sender, attempt, now};

  // 5. An automatic block drops it, unless it is innocent and gets a pass. Then it counts now, and
  // its retransmission does not.
  if (Passes::can_serve(parsed) && policy.passes.redeem(parsed, now)) return;
  const bool in_conversation =
      !address.is_v4() && policy.lanes.has(Lane::conversation, sender.address_id, now);
  const MatchingBlocks blocks = policy.blocks.matching(parsed, sender, in_conversation);
  if (!blocks.empty() && !issue_pass(policy, inbound, blocks)) {
    count_drop(policy, inbound, blocks);
    // TCP delivers what a stall has delayed, and capture does not see it a second time.
    if (!parsed.is_over_tcp() || !blocks.front()->block.held) {
      policy.rate_limits.count_drop(inbound, blocks);
      return follow(policy, inbound, Admission::dropped);
    }
  }
  if (!sender.is_verified()) counts.unverified.add(parsed.message);
  sort_sender(policy, inbound);
  if (sender.provider && !parsed.is_request()) {
    return follow(policy, inbound, Admission::within_limits);
  }

  // 6. The access lists of its account and device.
  Flow& flow = policy.flows.flow_of(sender);
  if (flow.guarded) {
    if (const auto denial = check_access(parsed, sender, *policy.snapshot)) {
      policy.rate_limits.deny(inbound, *denial);
      return follow(policy, inbound, Admission::refused);
    }
  }

  // 7. The device, account, source and system limits.
  Admission admission = policy.rate_limits.count(inbound, flow);
  if (sender.is_stranger()) policy.widening.count(inbound);

  if (parsed.is_request()) {
    // 8. A stranger that names itself a scanner.
    const bool may_be_forged = !sender.is_verified() && is_newcomer(policy.flows, flow);
    if (sender.is_stranger() && policy.scanners.block(inbound, may_be_forged)) {
      admission = Admission::refused;
    }
    // 9. Rules and tiers.
    if (policy.rules.active() && !policy.rules.admit(inbound, may_be_forged)) {
      admission = Admission::refused;
    }
  }

  // 10. It has reached the SBC, whose answer may verify its sender or be a failure (step 2).
  follow(policy, inbound, admission);
}

}  // namespace sipsieve::policy
