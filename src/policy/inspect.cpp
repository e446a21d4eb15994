#include "policy/inspect.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {
namespace {

using config::Scope;

// Without its key, which is the slow part.
Usage measure(const Sieve& sieve, Scope scope, const Reading& reading,
              const config::Limits& limits) {
  Usage usage{.scope = scope, .limits = limits};
  for (std::size_t index = 0; index < config::kLimitCount; ++index) {
    usage.counts[index] = reading.main_count(sieve.counters().tick(), index);
  }
  return usage;
}

template <typename Record>
Reading read_if_any(const Sieve& sieve, const Record* record) {
  return record != nullptr ? sieve.counters().read(*record) : Reading{};
}

// Of a device or an account. A record's own limits may be from before a reload.
Usage group_usage(const Sieve& sieve, Scope scope, const Group* group, std::string_view user,
                  std::string_view realm) {
  const config::Account* account = sieve.snapshot().find_account(realm);
  const config::Device* device = account != nullptr ? account->find_device(user) : nullptr;
  Usage usage = measure(sieve, scope, read_if_any(sieve, group),
                        sieve.snapshot().limits(scope, account, device));
  if (account != nullptr) usage.account = account->id;
  if (scope == Scope::device) {
    usage.key = device_text(user, realm);
  } else {
    usage.key = account != nullptr ? account->id : printable(realm, sip::Identity::kMaxRealm);
  }
  return usage;
}

Usage device_usage(const Sieve& sieve, std::string_view user, std::string_view realm) {
  const Group* group = sieve.counters().devices().find(sieve.ids().device(user, realm));
  return group_usage(sieve, Scope::device, group, user, realm);
}

Usage account_usage(const Sieve& sieve, std::string_view realm) {
  const Group* group = sieve.counters().accounts().find(sieve.counters().account_id(realm));
  return group_usage(sieve, Scope::account, group, {}, realm);
}

Usage source_usage(const Sieve& sieve, const Reading& reading, std::string key) {
  Usage usage = measure(sieve, Scope::source, reading, sieve.counters().source_limits());
  usage.key = std::move(key);
  return usage;
}

Usage system_usage(const Sieve& sieve) {
  const Group& system = sieve.counters().system();
  Usage usage = measure(sieve, Scope::system, sieve.counters().read(system), system.limits);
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

void add_once(std::vector<Usage>& list, Usage usage) {
  const auto same = [&](const Usage& other) {
    return other.scope == usage.scope && other.key == usage.key;
  };
  if (std::ranges::none_of(list, same)) list.push_back(std::move(usage));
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

Findings inspect_address(const Sieve& sieve, net::Address address,
                         std::optional<std::uint16_t> port) {
  constexpr std::size_t kMostUsages = 20;
  const Counters& counters = sieve.counters();
  const auto is_asked = [&](const net::Endpoint& endpoint) {
    return endpoint.address == address && (!port || endpoint.port == *port);
  };
  Findings findings{.trusted = sieve.is_trusted(address)};
  const net::Prefix prefix = address_of(address, sieve.snapshot().settings().block.ipv6_prefix);
  findings.usage.push_back(
      source_usage(sieve, read_if_any(sieve, counters.sources().find(sieve.ids().of(prefix))),
                   net::to_string(prefix)));
  counters.senders().visit_all([&](const Sender& sender) {
    if (!is_asked(sender.endpoint) || findings.usage.size() >= kMostUsages) return;
    const Reading sent = counters.read(sender);
    if (sender.source == kNoSlot && sent.main_count(counters.tick(), 3 + limits::kTotal) > 0) {
      findings.usage.push_back(source_usage(sieve, sent, net::to_string(sender.endpoint)));
    }
    walk(counters.flows(), &Flow::in_sender, sender.flows, [&](const Flow& flow) {
      if (flow.device == kNoSlot) return true;
      const Group& device = counters.devices()[flow.device];
      const Name& name = device.name;
      add_once(findings.usage,
               group_usage(sieve, Scope::device, &device, name.user(), name.realm()));
      add_once(findings.usage, account_usage(sieve, name.realm()));
      return findings.usage.size() < kMostUsages;
    });
  });
  findings.usage.push_back(system_usage(sieve));
  findings.registrations = sieve.registry().select(
      [&](const net::Endpoint& endpoint, const auto&) { return is_asked(endpoint); }, sieve.now());
  findings.offences = sieve.offences().find(address, port, sieve.now());
  return findings;
}

Findings inspect_device(const Sieve& sieve, std::string_view user, std::string_view realm) {
  const std::uint64_t id = sieve.ids().device(user, realm);
  return {
      .usage = {device_usage(sieve, user, realm), account_usage(sieve, realm), system_usage(sieve)},
      .registrations = sieve.registry().select(
          [id](const auto&, const Registry::Binding& held) { return held.device_id == id; },
          sieve.now())};
}

Findings inspect_realm(const Sieve& sieve, std::string_view realm) {
  return {
      .usage = {account_usage(sieve, realm), system_usage(sieve)},
      .registrations = sieve.registry().select(
          [&](const auto&, const Registry::Binding& held) { return held.name.realm() == realm; },
          sieve.now())};
}

bool continue_survey(const Sieve& sieve, Survey& survey) {
  constexpr std::size_t kSlice = 1024;
  const Counters& counters = sieve.counters();
  const auto first = static_cast<Slot>(survey.cursor + 1);
  const auto is_surveyed = [&](const Group& group) {
    if (survey.account.empty()) return true;
    const config::Account* account = sieve.snapshot().find_account(group.name.realm());
    return account != nullptr && account->id == survey.account;
  };
  const auto offer_groups = [&](const Table<Group>& groups, Scope scope, std::vector<Usage>& list) {
    return groups.visit_from(first, kSlice, [&](const Group& group) {
      if (!is_surveyed(group)) return;
      offer(list, survey.keep, measure(sieve, scope, counters.read(group), group.limits), [&] {
        return group_usage(sieve, scope, &group, group.name.user(), group.name.realm());
      });
    });
  };
  const auto offer_source = [&](const Reading& reading, const auto& who) {
    if (!survey.account.empty()) return;
    offer(survey.sources, survey.keep, source_usage(sieve, reading, {}),
          [&] { return source_usage(sieve, reading, net::to_string(who)); });
  };
  const std::array unfinished{
      offer_groups(counters.accounts(), Scope::account, survey.accounts),
      offer_groups(counters.devices(), Scope::device, survey.devices),
      counters.sources().visit_from(
          first, kSlice,
          [&](const Source& source) { offer_source(counters.read(source), source.address); }),
      counters.senders().visit_from(first, kSlice, [&](const Sender& sender) {
        if (sender.source == kNoSlot) offer_source(counters.read(sender), sender.endpoint);
      })};
  survey.cursor += kSlice;
  survey.system = system_usage(sieve);
  return std::ranges::max(unfinished) == kNoSlot;
}

}  // namespace sipsieve::policy
