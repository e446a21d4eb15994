#include "http/access/costs.hpp"

#include <optional>
#include <span>
#include <vector>

#include "sipsieve/http/path.hpp"

namespace sipsieve::http {

CostNames cost_names_of_path(std::string_view method, std::string_view path) {
  CostNames names{.method = std::string{method}};
  const auto segments = split_path(path).value_or(std::vector<std::string>{});
  std::span<const std::string> rest = segments;
  if (!rest.empty() && rest[0] == "v2") rest = rest.subspan(1);
  if (rest.size() >= 2 && rest[0] == "accounts") {
    names.account = rest[1];
    if (rest.size() > 2) rest = rest.subspan(2);
  }
  if (!rest.empty()) names.endpoint = rest[0];
  if (rest.size() > 2) names.action = rest[2];
  return names;
}

std::uint32_t cost_of(const config::TokenCosts& costs, const CostNames& names) {
  const std::uint32_t fallback = names.free ? 0 : costs.flat;
  if (costs.by_path.empty()) return fallback;

  std::optional<std::uint32_t> cost;
  const auto consider = [&](const auto&... key) {
    if (cost || (key.empty() || ...)) return;
    const auto found = costs.by_path.find({key...});
    if (found != costs.by_path.end()) cost = found->second;
  };
  const auto& [account, endpoint, method, action, free] = names;

  consider(account, endpoint, method, action);
  consider(account, endpoint, action);
  consider(account, action);
  consider(endpoint, method, action);
  consider(endpoint, action);

  // An action is an endpoint too, so that a cost for `rate_limits` covers those of devices.
  consider(account, endpoint, method);
  consider(account, endpoint);
  consider(account, action, method);
  consider(account);
  consider(endpoint, method);
  consider(endpoint);
  consider(action, method);
  consider(action);
  return cost.value_or(fallback);
}

}  // namespace sipsieve::http
