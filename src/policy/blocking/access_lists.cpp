#include "policy/blocking/access_lists.hpp"

#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {
namespace {

bool fails_user_agent(const config::AccessList& list, const ParsedMessage& arrival,
                      const Attribution& charge) {
  if (!list.checks_user_agent()) return false;
  const sip::Message& request = arrival.message;
  const auto user_agent = request.header("User-Agent");
  // Real phones leave the header out of lesser requests.
  const bool may_omit = winds_up_call(request) || (charge.kind == Attribution::Kind::own &&
                                                   request.method == sip::Method::other);
  return (user_agent || !may_omit) && !list.admits_user_agent(user_agent.value_or(""));
}

std::optional<AccessListLimit> check_list(config::Scope scope,
                                          const std::optional<config::AccessList>& list,
                                          const ParsedMessage& arrival, const Attribution& charge) {
  if (!list) return std::nullopt;
  if (!list->admits(charge.endpoint.address))
    return AccessListLimit{scope, AccessListLimit::Part::cidrs};
  if (fails_user_agent(*list, arrival, charge))
    return AccessListLimit{scope, AccessListLimit::Part::user_agent};
  return std::nullopt;
}

}  // namespace

std::optional<AccessListLimit> check_access(const ParsedMessage& arrival, const Attribution& charge,
                                            const config::Snapshot& snapshot) {
  const config::Account* account = snapshot.find_account(charge.realm);
  if (account == nullptr) return std::nullopt;
  if (auto denial = check_list(config::Scope::account, account->access_list, arrival, charge)) {
    return denial;
  }
  const config::Device* device = account->find_device(charge.user);
  if (device == nullptr) return std::nullopt;
  return check_list(config::Scope::device, device->access_list, arrival, charge);
}

bool winds_up_call(const sip::Message& request) {
  for (const std::string_view method : {"ACK", "BYE", "CANCEL", "PRACK"}) {
    if (equal_ignoring_case(request.method_name, method)) return true;
  }
  return false;
}

}  // namespace sipsieve::policy
