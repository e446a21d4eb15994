#include <algorithm>
#include <nlohmann/json.hpp>
#include <ranges>

#include "api/failing.hpp"
#include "api/list_json.hpp"
#include "api/routes/allowances.hpp"
#include "api/usage_json.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/runtime_addresses.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::api {
namespace {

// What `explain` is asked about: an address, a device or a realm.
struct ExplainSubject {
  std::string_view kind;
  runtime::BlockFilter filter;
  std::string user;
  std::string realm;
};

Result<ExplainSubject> parse_subject(std::string_view text, const config::Snapshot& snapshot) {
  constexpr std::size_t kMaxSubjectBytes = 600;
  if (text.empty() || text.size() > kMaxSubjectBytes) {
    return failure("expected ADDRESS, ADDRESS:PORT, USER@REALM or REALM");
  }
  if (const auto order = runtime::parse_unblock_order(text)) {
    return ExplainSubject{"address", {.address = order->addresses, .port = order->port}};
  }
  for (const std::string_view scheme : {"sip:", "sips:"}) {
    if (text.starts_with(scheme)) text.remove_prefix(scheme.size());
  }
  const std::size_t at = text.rfind('@');
  if (at == std::string_view::npos) {
    const std::string realm = sip::normal_realm(text);
    return ExplainSubject{"realm", {.realm = printable(realm)}, {}, realm};
  }
  const std::string realm = sip::normal_realm(text.substr(at + 1));
  if (at == 0 || realm.empty()) return failure("expected USER@REALM, with both parts");
  sip::Identity identity;
  identity.assign(text.substr(0, at), realm);
  snapshot.respell(identity);
  const std::string user{identity.user()};
  return ExplainSubject{"device", {.device = printable(user + "@" + realm)}, user, realm};
}

// `top` shows accounts by their ids. Any other text is returned as it is.
std::string_view realm_for_account_id(std::string_view text, const config::Snapshot& snapshot) {
  const config::Account* account = snapshot.find_account_by_id(text);
  const bool is_id = account != nullptr && !account->realms.empty() &&
                     snapshot.find_account(text) == nullptr && !runtime::parse_unblock_order(text);
  return is_id ? account->realms.front() : text;
}

Json target_json(const policy::Target& target) {
  return {{"address", net::to_string(target.address)},
          {"port", target.is_endpoint() ? Json(target.port) : Json()},
          {"transport", target.transport ? Json(net::to_string(*target.transport)) : Json()}};
}

std::string account_of(const config::Snapshot& snapshot, std::string_view realm) {
  const config::Account* account = snapshot.find_account(realm);
  return account != nullptr ? account->id : "";
}

Json registrations_json(const policy::Findings& findings, const Caller& caller,
                        const config::Snapshot& snapshot) {
  const runtime::WallClock wall;
  Json list = Json::array();
  for (const policy::Registration& registration : findings.registrations) {
    if (!caller.may_see(account_of(snapshot, registration.realm))) continue;
    Json form = target_json(policy::Target::of(registration.endpoint));
    form["device"] = printable(registration.user + "@" + registration.realm);
    form["since"] = wall.to_json(registration.since);
    form["expires"] = wall.to_json(registration.expires);
    list.push_back(std::move(form));
  }
  return list;
}

Json offences_json(const policy::Findings& findings) {
  const runtime::WallClock wall;
  Json list = Json::array();
  for (const policy::Offences& offences : findings.offences) {
    Json form = target_json(offences.target);
    form["times"] = Json::array();
    for (const Instant time : offences.times) form["times"].emplace_back(wall.to_json(time));
    list.push_back(std::move(form));
  }
  return list;
}

// An address that a device's document vouches for.
struct TrunkAddress {
  net::Prefix prefix;
  std::string device;
};

std::vector<TrunkAddress> trunks_of(const ExplainSubject& asked, const config::Snapshot& snapshot,
                                    const Caller& caller) {
  const auto& address = asked.filter.address;
  const config::Trunk* trunk = address ? snapshot.find_trunk(address->first) : nullptr;
  const config::Account* account =
      trunk != nullptr ? trunk->account : snapshot.find_account(asked.realm);
  if (account == nullptr || account->realms.empty() || !caller.may_see(account->id)) return {};
  std::vector<TrunkAddress> trunks;
  for (const config::Device& device : account->devices) {
    if (!asked.user.empty() && device.username != asked.user) continue;
    for (const net::Prefix& prefix : config::addresses_of(snapshot, device)) {
      if (address && !prefix.contains(address->first)) continue;
      trunks.push_back({prefix, printable(device.username + "@" + account->realms.front())});
    }
  }
  return trunks;
}

Json trunks_json(const std::vector<TrunkAddress>& trunks) {
  Json list = Json::array();
  for (const auto& [prefix, device] : trunks) {
    list.push_back({{"address", net::to_string(prefix)}, {"device", device}});
  }
  return list;
}

// Those that name the subject, and those that another name brought on its endpoints.
std::vector<runtime::IndexedBlock> blocks_of(const RouteParts& parts, const ExplainSubject& asked,
                                             const policy::Findings& findings,
                                             const std::vector<TrunkAddress>& trunks) {
  constexpr std::size_t kMaxShown = 1000;
  std::vector<runtime::IndexedBlock> blocks =
      parts.index.all({.account = asked.filter.account}, Clock::now());
  std::erase_if(blocks, [&](const runtime::IndexedBlock& block) {
    const auto is_hit = [&](const policy::Registration& registration) {
      return block.key().manual ? block.target.address.contains(registration.endpoint.address)
                                : block.target == policy::Target::of(registration.endpoint);
    };
    const auto hits_trunk = [&](const TrunkAddress& trunk) {
      return !asked.filter.address && trunk.prefix.overlaps(block.target.address) &&
             (block.key().manual || block.target.is_endpoint());
    };
    return !asked.filter.matches(block.target, *block.shared) &&
           std::ranges::none_of(trunks, hits_trunk) &&
           std::ranges::none_of(findings.registrations, is_hit);
  });
  blocks.resize(std::min(blocks.size(), kMaxShown));
  return blocks;
}

Json liftable_blocks_json(const RouteParts& parts,
                          const std::vector<runtime::IndexedBlock>& blocks) {
  Json list = Json::array();
  describe_blocks(parts, blocks, [&](const runtime::IndexedBlock& block, nlohmann::json form) {
    const policy::Target& target = block.target;
    form["lift"] = "sipsieve unblock " + (target.is_endpoint() ? net::to_string(target.endpoint())
                                                               : net::to_string(target.address));
    list.emplace_back(form);
  });
  return list;
}

Json recent_blocks_json(const RouteParts& parts, const runtime::BlockFilter& filter) {
  const auto events = parts.store.events({.type = "block",
                                          .address = filter.address,
                                          .device = filter.device,
                                          .realm = filter.realm,
                                          .account = filter.account,
                                          .limit = 20});
  Json list = Json::array();
  if (!events) return list;  // status says what is wrong with the store
  for (std::size_t i = events->size(); i > 0; --i)
    list.emplace_back(runtime::to_json((*events)[i - 1]));
  return list;
}

// An account's token learns of an address only what concerns its own names.
void confine_findings(policy::Findings& findings, const Caller& caller) {
  std::erase_if(findings.failing,
                [&](const policy::FailingName& name) { return !caller.may_see(name.account); });
  findings = {.failing = std::move(findings.failing),
              .usage = std::move(findings.usage),
              .registrations = std::move(findings.registrations)};
}

Json standing_json(const ExplainSubject& asked, const policy::Findings& findings,
                   const Caller& caller, bool verified) {
  if (findings.trusted) return to_string(policy::Standing::trusted);
  if (asked.filter.address && caller.account.empty()) return to_string(findings.standing);
  if (asked.kind == "realm" || (asked.filter.address && !verified)) return {};
  return to_string(verified ? policy::Standing::verified : policy::Standing::stranger);
}

Json failure_offence_json(const std::optional<policy::FailureOffence>& offence) {
  if (!offence) return {};
  const runtime::WallClock wall;
  return {{"address", net::to_string(offence->address)},
          {"step", offence->step + 1},
          {"block_ends", Json(wall.to_json(offence->block_ends))},
          {"until", Json(wall.to_json(offence->until))}};
}

Checked<Response> explain(const RouteParts& parts, const Request& request) {
  const std::string_view subject = trim(request.query_value("subject").value_or(""));
  const auto snapshot = parts.config.snapshot();
  auto asked = parse_subject(realm_for_account_id(subject, *snapshot), *snapshot);
  if (!asked) return invalid(request, "subject", asked.error());
  const Caller& caller = request.caller;
  const std::string account = account_of(*snapshot, asked->realm);
  runtime::BlockFilter& filter = asked->filter;
  if (!filter.address && !caller.may_see(account)) {
    return http::refusal(request, 403, "this token is for another account");
  }
  filter.account = caller.account;

  policy::Findings findings = parts.engine.call([&](policy::Engine& engine) {
    if (filter.address) return engine.find_address(filter.address->first, filter.port);
    if (asked->user.empty()) return engine.find_realm(asked->realm);
    return engine.find_device(asked->user, asked->realm);
  });
  if (!caller.account.empty()) confine_findings(findings, caller);
  std::ranges::sort(findings.failing, customers_first);
  parts.recorder.settle();
  const auto trunks = trunks_of(*asked, *snapshot, caller);
  const auto blocks = blocks_of(parts, *asked, findings, trunks);
  const Json registrations = registrations_json(findings, caller, *snapshot);
  const bool verified = !trunks.empty() || !registrations.empty();
  // It names a file and other people's prefixes, which an account's token may not see.
  const bool tells_why = findings.trusted && filter.address && caller.account.empty();
  const auto why_trusted =
      tells_why ? parts.config.get()->why_trusted(*filter.address) : std::nullopt;
  const bool spared =
      findings.trusted || !trunks.empty() || (filter.port && !registrations.empty());
  const Json listings = filter.address && caller.account.empty()
                            ? listings_json(parts, *filter.address, spared)
                            : Json::array();
  const bool listed =
      std::ranges::any_of(listings, [](const Json& list) { return list["dropping"].get<bool>(); });
  const auto is_hold = [](const runtime::IndexedBlock& block) { return block.shared->held; };
  return http::success(
      request,
      {{"subject", printable(subject)},
       {"kind", asked->kind},
       {"account", text_or_null(account)},
       {"trusted", findings.trusted},
       {"why_trusted", text_or_null(why_trusted.value_or(""))},
       {"allowance", tells_why ? allowance_around(parts, *filter.address) : Json()},
       {"verified", verified},
       {"blocked", listed || !blocks.empty()},
       {"lists", listings},
       {"held", !blocks.empty() && std::ranges::all_of(blocks, is_hold)},
       {"standing", standing_json(*asked, findings, caller, verified)},
       {"known_until",
        findings.known_until ? Json(runtime::WallClock{}.to_json(*findings.known_until)) : Json()},
       {"provider", findings.provider},
       {"balancer", findings.balancer},
       {"failing", failing_json(findings.failing)},
       {"failure_offence", failure_offence_json(findings.failure_offence)},
       {"registrations", registrations},
       {"trunks", trunks_json(trunks)},
       {"offences", offences_json(findings)},
       {"counters", usages_json(findings.usage, caller, snapshot.get())},
       {"blocks", liftable_blocks_json(parts, blocks)},
       {"recent", recent_blocks_json(parts, filter)}});
}

}  // namespace

void add_explain_route(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/explain",
             .role = Role::reader,
             .reach = Reach::filtered,
             .endpoint = "explain",
             .summary = "Show all that is known of an address, a device or a realm",
             .query = {{"subject", "An address, address:port, user@realm or realm"}},
             .response_schema = "Explanation"},
            explain);
}

}  // namespace sipsieve::api
