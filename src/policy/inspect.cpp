#include "policy/inspect.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {
namespace {

using config::Scope;

// Without its key, which is the slow part.
Usage measure(const Policy& policy, Scope scope, const CountSeries& reading,
              const config::Limits& limits) {
  Usage usage{.scope = scope, .limits = limits};
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    usage.counts[index] = reading.count(policy.flows.tick(), index);
  }
  return usage;
}

template <typename Record>
CountSeries read_if_any(const Policy& policy, const Record* record) {
  return record != nullptr ? policy.flows.read(*record).counted : CountSeries{};
}

// Of a device or an account. A record's own limits may be from before a reload.
Usage group_usage(const Policy& policy, Scope scope, const Group* group, std::string_view user,
                  std::string_view realm) {
  const config::Account* account = policy.snapshot->find_account(realm);
  const config::Device* device = account != nullptr ? account->find_device(user) : nullptr;
  Usage usage = measure(policy, scope, read_if_any(policy, group),
                        policy.snapshot->limits(scope, account, device));
  if (account != nullptr) usage.account = account->id;
  if (scope == Scope::device) {
    usage.key = device_text(user, realm);
  } else {
    usage.key = account != nullptr ? account->id : printable(realm, sip::Identity::kMaxRealm);
  }
  return usage;
}

Usage device_usage(const Policy& policy, std::string_view user, std::string_view realm) {
  const Group* group = policy.flows.devices().find(policy.ids.device(user, realm));
  return group_usage(policy, Scope::device, group, user, realm);
}

Usage account_usage(const Policy& policy, std::string_view realm) {
  const Group* group = policy.flows.accounts().find(policy.flows.account_id(realm));
  return group_usage(policy, Scope::account, group, {}, realm);
}

Usage source_usage(const Policy& policy, const CountSeries& reading, std::string key) {
  Usage usage = measure(policy, Scope::source, reading, policy.flows.source_limits());
  usage.key = std::move(key);
  return usage;
}

Usage system_usage(const Policy& policy) {
  const Group& system = policy.flows.system();
  Usage usage = measure(policy, Scope::system, policy.flows.read(system).counted, system.limits);
  usage.key = "system";
  return usage;
}

bool is_busier(const Usage& a, const Usage& b) {
  return std::pair{a.share(), a.counts.back()} > std::pair{b.share(), b.counts.back()};
}

// Keeps the busiest. `describe` is called only for one that gets in.
template <typename Describe>
void offer(std::vector<Usage>& busiest, std::size_t keep, const Usage& rough, Describe describe) {
  if (rough.counts.back() == 0 || keep == 0) return;
  if (busiest.size() >= keep && !is_busier(rough, busiest.back())) return;
  Usage usage = describe();
  const auto place = std::ranges::upper_bound(busiest, usage, is_busier);
  busiest.insert(place, std::move(usage));
  if (busiest.size() > keep) busiest.pop_back();
}

// Returns the one in the list.
Usage& add_once(std::vector<Usage>& list, Usage usage) {
  const auto found = std::ranges::find_if(list, [&](const Usage& other) {
    return other.scope == usage.scope && other.key == usage.key;
  });
  return found != list.end() ? *found : list.emplace_back(std::move(usage));
}

void add_withdrawn(const Policy& policy, const SenderReading& part, Usage& usage) {
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    usage.withdrawn[index] += part.withdrawn.count(policy.flows.tick(), index);
  }
}

bool has_withdrawn(const Policy& policy, const Flow& flow) {
  return FlowTable::read(flow).withdrawn.count(policy.flows.tick(), kMinuteTotal) > 0;
}

// `usages` are those of a device or an account, and of the sums above it.
std::vector<Usage> with_withdrawn(const Policy& policy, const Group* group, Link Flow::* link,
                                  std::vector<Usage> usages) {
  if (group == nullptr) return usages;
  walk(policy.flows.flows(), link, group->flows, [&](const Flow& flow) {
    if (!has_withdrawn(policy, flow)) return true;
    for (Usage& usage : usages) add_withdrawn(policy, FlowTable::read(flow), usage);
    return true;
  });
  return usages;
}

// Its source first and the system last, with the devices and accounts that it sends as between.
template <typename Filter>
std::vector<Usage> address_usage(const Policy& policy, net::Address address,
                                 const Filter& is_asked) {
  constexpr std::size_t kMostUsages = 20;
  const FlowTable& table = policy.flows;
  const net::Prefix prefix = address_of(address, policy.snapshot->settings().block.ipv6_prefix);
  std::vector<Usage> usages{
      source_usage(policy, read_if_any(policy, table.sources().find(policy.ids.of(prefix))),
                   net::to_string(prefix))};
  Usage system = system_usage(policy);
  const auto add_flow = [&](const Flow& flow) {
    const SenderReading part = FlowTable::read(flow);
    if (flow.counts_for_system()) add_withdrawn(policy, part, system);
    // In a large office, the held phone is the one to show.
    const std::size_t most = has_withdrawn(policy, flow) ? 2 * kMostUsages : kMostUsages;
    if (flow.device == kNoSlot || usages.size() >= most) return true;
    const Group& device = table.devices()[flow.device];
    const Name& name = device.name;
    add_withdrawn(
        policy, part,
        add_once(usages, group_usage(policy, Scope::device, &device, name.user(), name.realm())));
    add_withdrawn(policy, part, add_once(usages, account_usage(policy, name.realm())));
    return true;
  };
  table.senders().visit_all([&](const Sender& sender) {
    if (!is_asked(sender.endpoint)) return;
    const SenderReading sent = table.read(sender);
    if (sender.source != kNoSlot) {
      add_withdrawn(policy, sent, usages.front());
    } else if (usages.size() < kMostUsages && sent.counted.count(table.tick(), kMinuteTotal) > 0) {
      usages.push_back(source_usage(policy, sent.counted, net::to_string(sender.endpoint)));
    }
    walk(table.flows(), &Flow::in_sender, sender.flows, add_flow);
  });
  usages.push_back(std::move(system));
  return usages;
}

FailingName describe(const Policy& policy, const TriedName& tried) {
  const Evidence& last = tried.last;
  const config::Account* account = policy.snapshot->find_account(last.name.realm());
  return {.kind = last.kind,
          .endpoint = last.endpoint,
          .standing = tried.standing,
          .device = device_text(last.name.user(), last.name.realm()),
          .account = account != nullptr ? account->id : "",
          .user_agent = tried.user_agent,
          .status = last.status,
          .failures = tried.failures,
          .granted_before = tried.granted,
          .first = tried.first,
          .last = last.at};
}

// One that has not failed for as long as its address is kept is left out, unless it explains a
// stranger's block.
bool is_failing(const Policy& policy, const Suspect& suspect, const TriedName& tried) {
  if (policy.now < suspect.blocked_until && tried.standing == Standing::stranger) return true;
  const Duration within = failure_limits_of(*policy.snapshot, tried.last.name.realm()).within;
  return policy.now - tried.last.at < std::max<Duration>(within, 1h);
}

template <typename Filter>
void add_failing(const Policy& policy, const Suspect& suspect, const Filter& is_asked,
                 std::vector<FailingName>& names) {
  constexpr std::size_t kMostFound = 1000;
  for (const TriedName& tried : suspect.names) {
    if (names.size() < kMostFound && is_asked(tried.last) && is_failing(policy, suspect, tried)) {
      names.push_back(describe(policy, tried));
    }
  }
}

template <typename Filter>
std::vector<FailingName> find_failing(const Policy& policy, const Filter& is_asked) {
  std::vector<FailingName> names;
  policy.failures.suspects().records().visit_all(
      [&](const Suspect& suspect) { add_failing(policy, suspect, is_asked, names); });
  return names;
}

void add_standing(Policy& policy, const net::Endpoint& asked, Findings& findings) {
  const std::uint64_t id = policy.ids.of(policy.standings.address_of(asked));
  const KnownAddresses& known = policy.standings.known();
  findings.known_until = known.known_until(id, policy.now);
  findings.provider = known.provider(id, policy.now) != nullptr;
  findings.balancer = policy.standings.balancers().contains(id, policy.now);
  findings.standing = policy.standings.of(asked, policy.now);
  if (!findings.registrations.empty()) findings.standing = Standing::verified;
  if (findings.trusted) findings.standing = Standing::trusted;

  if (const FailureOffence* offence = policy.failures.ladder().find(id, policy.now)) {
    findings.failure_offence = *offence;
  }
  if (const Suspect* suspect = policy.failures.suspects().find(id, policy.now)) {
    const auto is_asked = [&](const Evidence& last) {
      return asked.port == 0 || last.endpoint.port == asked.port;
    };
    add_failing(policy, *suspect, is_asked, findings.failing);
  }
}

}  // namespace

double Usage::share() const {
  double highest = 0;
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    if (limits.allowed[index] == config::kUnlimited) continue;
    const double allowed = std::max<std::uint32_t>(limits.allowed[index], 1);
    highest = std::max(highest, counts[index] / allowed);
  }
  return highest;
}

Findings inspect_address(Policy& policy, net::Address address, std::optional<std::uint16_t> port) {
  const auto is_asked = [&](const net::Endpoint& endpoint) {
    return endpoint.address == address && (!port || endpoint.port == *port);
  };
  Findings findings{.trusted = policy.trust.contains(address)};
  findings.usage = address_usage(policy, address, is_asked);
  findings.registrations = policy.standings.registry().select(
      [&](const net::Endpoint& endpoint, const auto&) { return is_asked(endpoint); }, policy.now);
  findings.offences = policy.offences.find(address, port, policy.now);
  // Over TCP, which a balancer is known on.
  add_standing(policy, {address, port.value_or(0), net::Transport::tcp}, findings);
  return findings;
}

Findings inspect_device(const Policy& policy, std::string_view user, std::string_view realm) {
  const std::uint64_t id = policy.ids.device(user, realm);
  return {.failing = find_failing(policy,
                                  [&](const Evidence& last) {
                                    return last.name.user() == user && last.name.realm() == realm;
                                  }),
          .usage = with_withdrawn(policy, policy.flows.devices().find(id), &Flow::in_device,
                                  {device_usage(policy, user, realm), account_usage(policy, realm),
                                   system_usage(policy)}),
          .registrations = policy.standings.registry().select(
              [id](const auto&, const Registry::Binding& held) { return held.device_id == id; },
              policy.now)};
}

Findings inspect_realm(const Policy& policy, std::string_view realm) {
  const Group* account = policy.flows.accounts().find(policy.flows.account_id(realm));
  return {
      .failing =
          find_failing(policy, [&](const Evidence& last) { return last.name.realm() == realm; }),
      .usage = with_withdrawn(policy, account, &Flow::in_account,
                              {account_usage(policy, realm), system_usage(policy)}),
      .registrations = policy.standings.registry().select(
          [&](const auto&, const Registry::Binding& held) { return held.name.realm() == realm; },
          policy.now)};
}

Slot list_failing_names(const Policy& policy, std::vector<FailingName>& names, Slot first) {
  constexpr std::size_t kSlice = 256;
  return policy.failures.suspects().records().visit_from(
      first, kSlice, [&](const Suspect& suspect) {
        for (const TriedName& tried : suspect.names) {
          if (is_failing(policy, suspect, tried)) names.push_back(describe(policy, tried));
        }
      });
}

bool continue_survey(const Policy& policy, Survey& survey) {
  constexpr std::size_t kSlice = 1024;
  const FlowTable& table = policy.flows;
  const auto first = static_cast<Slot>(survey.cursor + 1);
  const auto is_surveyed = [&](const Group& group) {
    if (survey.account.empty()) return true;
    const config::Account* account = policy.snapshot->find_account(group.name.realm());
    return account != nullptr && account->id == survey.account;
  };
  const auto offer_groups = [&](const Table<Group>& groups, Scope scope, std::vector<Usage>& list) {
    return groups.visit_from(first, kSlice, [&](const Group& group) {
      if (!is_surveyed(group)) return;
      offer(list, survey.keep, measure(policy, scope, table.read(group).counted, group.limits),
            [&] {
              return group_usage(policy, scope, &group, group.name.user(), group.name.realm());
            });
    });
  };
  const auto offer_source = [&](const CountSeries& reading, const auto& who) {
    if (!survey.account.empty()) return;
    offer(survey.sources, survey.keep, source_usage(policy, reading, {}),
          [&] { return source_usage(policy, reading, net::to_string(who)); });
  };
  const std::array unfinished{
      offer_groups(table.accounts(), Scope::account, survey.accounts),
      offer_groups(table.devices(), Scope::device, survey.devices),
      table.sources().visit_from(
          first, kSlice,
          [&](const Source& source) { offer_source(table.read(source).counted, source.address); }),
      table.senders().visit_from(first, kSlice, [&](const Sender& sender) {
        if (sender.source == kNoSlot) offer_source(table.read(sender).counted, sender.endpoint);
      })};
  survey.cursor += kSlice;
  survey.system = system_usage(policy);
  return std::ranges::max(unfinished) == kNoSlot;
}

}  // namespace sipsieve::policy
