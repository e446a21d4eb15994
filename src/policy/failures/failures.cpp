#include "policy/failures/failures.hpp"

#include <algorithm>
#include <utility>

#include "policy/blocking/blame.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {
namespace {

using FailureKind = Failure::Kind;

std::optional<PossibleOffice> possible_office(const Evidence& last,
                                              std::span<const CountedFailure> grounds) {
  if (last.kind == FailureKind::probe) return PossibleOffice{std::nullopt, 0, last.by_options};
  const NameDigest name = last.digest();
  const bool of_one_phone = std::ranges::all_of(grounds, [&](const CountedFailure& other) {
    return other.name == name && other.port == last.endpoint.port;
  });
  if (!of_one_phone || last.endpoint.port == 0) return std::nullopt;
  return PossibleOffice{last.endpoint, name};
}

}  // namespace

Failures::Failures(const config::Snapshot& snapshot, const Ids& ids, Standings& standings,
                   ActiveBlocks& blocks, Sink& sink)
    : snapshot_(&snapshot),
      ids_(ids),
      standings_(standings),
      blocks_(blocks),
      sink_(sink),
      suspects_(snapshot.settings().caps.failing),
      ladder_(snapshot.settings().caps.offenders, ids, sink),
      attacked_(snapshot.settings().caps.failing, ids),
      accounts_(snapshot.settings().caps.offenders, ids, standings, blocks) {}

void Failures::add(const Evidence& evidence) {
  const Case failure = case_of(evidence);
  const bool wrong_password = failure.is_wrong_password();
  // Anyone can forge the rest from a customer's address.
  if (failure.standing != Standing::stranger && !(wrong_password && evidence.proved)) return;
  ++(wrong_password ? wrong_passwords_ : probes_);
  if (failure.granted) {
    outage_.note_failure(ids_.numbers(failure.address_id, failure.name), failure.address_id,
                         ids_.text(evidence.name.user()), evidence.at);
    if (outage_.excuses_granted(evidence.at)) lift_blocks_of_outage(evidence.at);
  }

  Suspect& suspect = suspect_of(failure);
  const bool is_fast = list(failure, suspect);
  if (is_excused(failure, suspect, is_fast)) return;
  if (is_blocked(evidence.endpoint, evidence.at)) return note_under_block(failure);
  if (!count(failure, suspect)) return;
  sink_.failure_counted({evidence.kind, evidence.endpoint, failure.name,
                         device_text(evidence.name.user(), evidence.name.realm()), evidence.status,
                         evidence.proved, evidence.at});

  const bool under_attack =
      is_under_attack(failure, true) && failure.standing == Standing::stranger;
  // Each connection of a balancer is another client.
  const auto port = failure.balancer ? std::optional{evidence.endpoint.port} : std::nullopt;
  const bool has_reached_limit = suspect.progress(evidence.kind, port) >= 1;
  if (under_attack || repeats_offence(failure) || has_reached_limit) {
    block(failure, suspect, under_attack);
  }
}

Failures::Case Failures::case_of(const Evidence& evidence) {
  const Instant now = evidence.at;
  Case failure{.evidence = evidence,
               .limits = failure_limits_of(*snapshot_, evidence.name.realm()),
               .address = standings_.address_of(evidence.endpoint),
               .name = evidence.digest(),
               .standing = standings_.of(evidence.endpoint, now)};
  failure.address_id = ids_.of(failure.address);
  failure.granted =
      standings_.known().has(StandingRecord::Kind::granted, failure.address_id, failure.name, now);
  failure.balancer = standings_.is_balancer(evidence.endpoint, failure.address_id, now);
  const FailureOffence* offence = ladder_.find(failure.address_id, now);
  if (offence != nullptr && now < offence->block_ends + failure.limits.within) {
    failure.recent_offence = offence;
  }
  return failure;
}

Suspect& Failures::suspect_of(const Case& failure) {
  const Instant now = failure.evidence.at;
  Suspect& suspect = suspects_.find_or_add(failure.address_id, now);
  // Listed for as long as a phone may wait between two tries.
  suspect.expires = std::max(suspect.expires, now + std::max<Duration>(failure.limits.within, 1h));
  std::erase_if(suspect.counted, [now](const CountedFailure& old) { return old.expires <= now; });
  return suspect;
}

// True if the name now fails more than six times a minute.
bool Failures::list(const Case& failure, Suspect& suspect) {
  TriedName& tried = suspect.tried(failure.name, failure.standing, failure.evidence.at);
  tried.last = failure.evidence;
  tried.standing = failure.standing;
  tried.granted = failure.granted;
  const std::string user_agent =
      printable(user_agents_.of(ids_.of(failure.evidence.endpoint)), kQuotedBytes);
  if (suspect.user_agent.empty()) suspect.user_agent = user_agent;
  if (failure.standing == Standing::stranger) {
    tried.user_agent = suspect.user_agent;
  } else if (tried.user_agent.empty()) {
    tried.user_agent = user_agent;
  }
  return tried.add(failure.evidence.at);
}

bool Failures::is_blocked(const net::Endpoint& endpoint, Instant now) {
  const auto has = [&](const Target& target) {
    const Block* block = blocks_.get(target, Drops::all);
    return block != nullptr && block->cause == Cause::failures && block->expires > now;
  };
  const net::Prefix address = standings_.address_of(endpoint);
  return has(Target::of(endpoint)) ||
         ((has(Target::of(address)) || has(Target::of(address, endpoint.transport))) &&
          standings_.of(endpoint, now) != Standing::verified);
}

// False for a name that was probed already.
bool Failures::count(const Case& failure, Suspect& suspect) {
  const Evidence& evidence = failure.evidence;
  std::vector<CountedFailure>& counted = suspect.counted;
  const auto is_same_probe = [&](const CountedFailure& other) {
    return other.kind == FailureKind::probe && other.name == failure.name;
  };
  if (!failure.is_wrong_password() && std::ranges::any_of(counted, is_same_probe)) return false;
  if (counted.size() >= std::size_t{2} * config::FailureLimits::kMostFailures) {
    counted.erase(counted.begin());
  }
  counted.push_back({failure.name, evidence.at, evidence.at + failure.limits.within,
                     evidence.endpoint.port, static_cast<std::uint16_t>(failure.threshold()),
                     evidence.kind, evidence.proved, failure.granted});
  return true;
}

bool Failures::is_under_attack(const Case& failure, bool announce) {
  if (!failure.is_wrong_password() || failure.granted) return false;
  const Evidence& evidence = failure.evidence;
  // A server that takes one address for a realm takes any, so each guesser could give its own.
  const NameDigest name = net::parse_address(evidence.name.realm())
                              ? digest_of(evidence.name.user(), {})
                              : failure.name;
  const auto state = attacked_.note(name, failure.address_id, failure.limits.within, evidence.at);
  if (state == AttackedNames::State::attack_begins && announce) {
    const std::string_view realm = evidence.name.realm();
    const config::Account* account = snapshot_->find_account(realm);
    sink_.name_attacked(
        {device_text(evidence.name.user(), realm), printable(realm, sip::Identity::kMaxRealm),
         account != nullptr ? account->id : "", AttackedNames::kAddresses, evidence.at});
  }
  return state != AttackedNames::State::calm;
}

// At a customer's address, a neighbour of the offender has its five tries as before.
bool Failures::repeats_offence(const Case& failure) const {
  const FailureOffence* offence = failure.recent_offence;
  if (offence == nullptr || !failure.is_wrong_password()) return false;
  if (offence->port == failure.evidence.endpoint.port) return true;
  if (failure.balancer) return false;
  return failure.standing == Standing::stranger || !offence->port ||
         has_name(offence, failure.name);
}

Target Failures::target_for(const Case& failure, std::span<const CountedFailure> grounds) const {
  const net::Endpoint& endpoint = failure.evidence.endpoint;
  if (failure.standing == Standing::stranger) return Target::of(failure.address);
  // One that went on to the other transport last time would have a guess on each.
  if (failure.recent_offence != nullptr && !failure.balancer &&
      ladder_.took_both_transports(failure.address_id, failure.evidence.at)) {
    return Target::of(failure.address);
  }
  // A second port beside one that is blocked is a guesser that moves on.
  const FailureOffence* offence = failure.recent_offence;
  const bool moved = offence != nullptr && offence->block_ends > failure.evidence.at &&
                     offence->port != endpoint.port;
  const bool one_port = !moved && std::ranges::all_of(grounds, [&](const CountedFailure& other) {
    return other.port == endpoint.port;
  });
  return endpoint.port != 0 && (one_port || failure.balancer)
             ? Target::of(endpoint)
             : Target::of(failure.address, endpoint.transport);
}

// A flood of addresses that each earn one block leaves a quarter of the table to floods, and to
// guessers that were blocked before or go on to twice the count.
bool Failures::has_room(const Case& failure, const Target& target, const Suspect& suspect) {
  const TableUse use = blocks_.use();
  const bool persists = ladder_.find(failure.address_id, failure.evidence.at) != nullptr ||
                        suspect.progress(failure.evidence.kind, std::nullopt) >= 2;
  return (persists || use.size < use.cap - use.cap / 4) && blocks_.has_room_for(target);
}

void Failures::block(const Case& failure, Suspect& suspect, bool under_attack) {
  const Evidence& evidence = failure.evidence;
  const auto used = std::ranges::partition(suspect.counted, [&](const CountedFailure& other) {
    return other.kind != evidence.kind ||
           (failure.balancer && other.port != evidence.endpoint.port);
  });
  const std::span<const CountedFailure> grounds{used.begin(), used.end()};
  Block block{
      .target = target_for(failure, grounds), .cause = Cause::failures, .since = evidence.at};
  if (!has_room(failure, block.target, suspect)) return;
  const bool proved = std::ranges::any_of(grounds, &CountedFailure::proved);
  const bool stranger = failure.standing == Standing::stranger;
  const FailureLadder::Grounds offence{
      .target = block.target,
      .failures = grounds,
      .proved = proved,
      .always_climbs = under_attack,
      .of_customer = !stranger,
      .office = stranger && !under_attack ? possible_office(evidence, grounds) : std::nullopt};
  // A balancer's next offender is someone else.
  block.expires = failure.balancer ? evidence.at + failure.limits.durations.front()
                                   : ladder_.note_block(offence, failure.limits, evidence.at);
  const bool may_be_outage = std::ranges::all_of(grounds, &CountedFailure::granted);
  const auto add_block = [&] {
    constexpr std::size_t kMostEarlyBlocks = 256;
    blocks_.add(block);
    if (!may_be_outage) return;
    if (early_blocks_.size() == kMostEarlyBlocks) early_blocks_.pop_front();
    early_blocks_.push_back({block.target, failure.address_id, failure.name, block.since});
  };
  suspect.keep_listed(block.expires);
  suspect.counted.erase(used.begin(), used.end());

  block.key = net::to_string(failure.address);
  block.limit = failure.is_wrong_password() ? FailureLimit::wrong_passwords : FailureLimit::probes;
  block.allowed = failure.threshold();
  block.standing = failure.standing;
  name_device(block, evidence.name.user(), evidence.name.realm(), *snapshot_);
  block.first_line = suspect.first_line;
  block.user_agent = suspect.user_agent;
  add_block();
  // A block of the address spares a verified endpoint.
  if (failure.standing == Standing::verified && !block.target.is_endpoint() &&
      evidence.endpoint.port != 0) {
    if (!failure.granted) accounts_.add(evidence.endpoint, block);
    block.target = Target::of(evidence.endpoint);
    add_block();
  }
}

void Failures::clear(const net::Endpoint& endpoint, const JudgedName& name, bool checked,
                     Instant now) {
  if (!checked && suspects_.empty()) return;
  const net::Prefix address = standings_.address_of(endpoint);
  const std::uint64_t address_id = ids_.of(address);
  const NameDigest digest = name.digest();
  if (checked) outage_.note_grant(ids_.numbers(address_id, digest), now);
  if (clear_name(address_id, digest, checked, now)) {
    sink_.failure_counted({FailureKind::cleared, endpoint, digest, {}, 0, checked, now});
  }
  if (!checked || ladder_.empty()) return;
  spare_office(address, address_id, now);
  ladder_.clear_name(address_id, digest, now);
}

bool Failures::clear_name(std::uint64_t address_id, NameDigest name, bool checked, Instant now) {
  Suspect* suspect = suspects_.find(address_id, now);
  if (suspect == nullptr) return false;
  const auto is_cleared = [&](NameDigest digest, FailureKind kind) {
    return digest == name && (checked || kind == FailureKind::probe);
  };
  const std::size_t cleared =
      std::erase_if(suspect->counted,
                    [&](const auto& old) { return is_cleared(old.name, old.kind); }) +
      std::erase_if(suspect->names,
                    [&](const auto& old) { return is_cleared(old.digest, old.last.kind); });
  if (suspect->counted.empty() && suspect->names.empty()) suspects_.remove(*suspect);
  return cleared > 0;
}

void Failures::note_request(const Inbound& request) {
  const ParsedMessage& parsed = request.parsed;
  const Credentials& credentials = request.attempt.credentials;
  if (!credentials && !request.sender.is_stranger()) return;
  if (parsed.verb == sip::Verb::ack) return;
  user_agents_.note(parsed.endpoint_id, parsed.headers.user_agent);
  Suspect* suspect = suspects_.find(parsed.address_id, request.now);
  if (suspect == nullptr) return;
  suspect->first_line = printable(parsed.message.start_line, kQuotedBytes);
  suspect->user_agent = printable(parsed.headers.user_agent, kQuotedBytes);
  if (!credentials) return;

  std::string user;
  const auto tried = std::ranges::find(
      suspect->names, JudgedName::of(parsed, credentials, user).digest(), &TriedName::digest);
  if (tried != suspect->names.end()) tried->user_agent = suspect->user_agent;
  // It took up its challenge after all, so that was no probe.
  if (request.attempt.kind == Attempt::Kind::repeat) {
    clear(request.sender.endpoint, JudgedName::of(parsed, {}, user), false, request.now);
  }
}

void Failures::note_dropped(const Inbound& request) {
  const ParsedMessage& parsed = request.parsed;
  // Only a phone's REGISTER comes back unchanged.
  if (parsed.verb != sip::Verb::register_ || !parsed.is_request() || !parsed.named) return;
  // The ladder's names get no passes, so a customer's is not one for having been dropped.
  if (standings_.is_granted(parsed, request.attempt.credentials, request.now)) return;
  std::string user;
  ladder_.note_name(parsed.address_id,
                    JudgedName::of(parsed, request.attempt.credentials, user).digest(),
                    request.now);
}

bool Failures::was_blocked_for(const Inbound& request) const {
  const Attribution& sender = request.sender;
  if (!sender.is_verified() &&
      accounts_.has_moved_too_often(sender.endpoint, sender.user, request.now)) {
    return true;
  }
  std::string user;
  return request.attempt.credentials &&
         has_name(ladder_.find(request.parsed.address_id, request.now),
                  JudgedName::of(request.parsed, request.attempt.credentials, user).digest());
}

bool Failures::was_blocked_for(const Evidence& evidence) const {
  return has_name(ladder_.find(ids_.of(standings_.address_of(evidence.endpoint)), evidence.at),
                  evidence.digest());
}

// The node that sees the last failure makes the block, and it reaches this one as any block does.
void Failures::adopt(const Failure& failure, Instant now) {
  if (failure.kind == FailureKind::cleared) {
    clear_name(ids_.of(standings_.address_of(failure.endpoint)), failure.name, failure.proved, now);
    return;
  }
  const auto [user, realm] = split_device_text(failure.device);
  constexpr std::size_t kMostBytes = 255;
  const Evidence evidence{
      failure.kind,   failure.endpoint, {user.substr(0, kMostBytes), realm.substr(0, kMostBytes)},
      failure.status, failure.proved,   std::min(failure.at, now)};
  Case adopted = case_of(evidence);
  adopted.name = failure.name;
  if (adopted.threshold() == config::kUnlimited || evidence.at + adopted.limits.within <= now)
    return;
  Suspect& suspect = suspect_of(adopted);
  list(adopted, suspect);
  if (!is_blocked(evidence.endpoint, evidence.at) && count(adopted, suspect))
    is_under_attack(adopted, false);
}

void Failures::adopt(const FailureOffence& offence, Instant now) {
  if (!ladder_.adopt(offence, now)) return;
  if (Suspect* suspect = suspects_.find(ids_.of(offence.address), now)) {
    if (offence.until > now) suspect->keep_listed(offence.block_ends);
    std::erase_if(suspect->counted,
                  [&](const CountedFailure& old) { return has_name(&offence, old.name); });
  }
}

void Failures::forget(const net::Prefix& addresses, std::optional<std::uint16_t> port,
                      Instant now) {
  ladder_.forget(addresses, port, now);
  suspects_.records().visit_all([&](Suspect& suspect) {
    if (suspect.names.empty() ||
        !standings_.address_of(suspect.names.front().last.endpoint).overlaps(addresses)) {
      return;
    }
    std::erase_if(suspect.counted,
                  [&](const CountedFailure& old) { return port.value_or(old.port) == old.port; });
  });
}

void Failures::sweep(Instant now) {
  suspects_.sweep(now, 600);
  ladder_.sweep(now);
  attacked_.sweep(now);
  accounts_.sweep(now);
}

void Failures::report(EngineStats& stats, Instant now) const {
  stats.wrong_passwords = wrong_passwords_;
  stats.probes = probes_;
  stats.outage = outage_.most_fail(now);
  stats.failing = suspects_.use();
}

}  // namespace sipsieve::policy
