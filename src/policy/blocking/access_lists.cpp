#include "policy/blocking/access_lists.hpp"

namespace sipsieve::policy {
namespace {

bool fails_user_agent(const config::AccessList& list, const ParsedMessage& parsed,
                      const Attribution& sender) {
  if (!list.checks_user_agent()) return false;
  const sip::Message& request = parsed.message;
  const auto user_agent = request.header("User-Agent");
  // Real phones leave the header out of lesser requests.
  const bool may_omit = sip::winds_up_call(parsed.verb) || (sender.kind == Attribution::Kind::own &&
                                                            request.method == sip::Method::other);
  return (user_agent || !may_omit) && !list.admits_user_agent(user_agent.value_or(""));
}

std::optional<AccessListLimit> check_list(config::Scope scope,
                                          const std::optional<config::AccessList>& list,
                                          const ParsedMessage& parsed, const Attribution& sender) {
  if (!list) return std::nullopt;
  if (!list->admits(sender.endpoint.address))
    return AccessListLimit{scope, AccessListLimit::Part::cidrs};
  if (fails_user_agent(*list, parsed, sender))
    return AccessListLimit{scope, AccessListLimit::Part::user_agent};
  return std::nullopt;
}

}  // namespace

std::optional<AccessListLimit> check_access(const ParsedMessage& parsed, const Attribution& sender,
                                            const config::Snapshot& snapshot) {
  const config::Account* account = snapshot.find_account(sender.realm);
  if (account == nullptr) return std::nullopt;
  if (auto denial = check_list(config::Scope::account, account->access_list, parsed, sender)) {
    return denial;
  }
  const config::Device* device = account->find_device(sender.user);
  if (device == nullptr) return std::nullopt;
  return check_list(config::Scope::device, device->access_list, parsed, sender);
}

}  // namespace sipsieve::policy
