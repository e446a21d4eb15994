#include "api/failing.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <tuple>

#include "api/usage_json.hpp"
#include "sipsieve/policy/record_text.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::api {

bool is_customer(const policy::FailingName& name) {
  return name.granted_before || (name.kind == policy::Failure::Kind::wrong_password &&
                                 name.standing != policy::Standing::stranger);
}

bool most_failures_first(const policy::FailingName& a, const policy::FailingName& b) {
  return std::tie(b.failures, a.endpoint, a.device, a.kind) <
         std::tie(a.failures, b.endpoint, b.device, b.kind);
}

bool customers_first(const policy::FailingName& a, const policy::FailingName& b) {
  const auto rank = [](const policy::FailingName& name) {
    return std::tuple{name.granted_before, is_customer(name),
                      name.kind == policy::Failure::Kind::wrong_password, !name.account.empty()};
  };
  return rank(a) != rank(b) ? rank(a) > rank(b) : most_failures_first(a, b);
}

FailingList list_failing(runtime::SharedEngine& engine, FailingOrder order, std::size_t count,
                         const std::function<bool(const policy::FailingName&)>& wanted) {
  FailingList list;
  std::size_t cursor = 0;
  for (bool complete = false; !complete;) {
    std::vector<policy::FailingName> slice;
    complete =
        engine.call([&](policy::Engine& owned) { return owned.failing_names(slice, cursor); });
    for (policy::FailingName& name : slice) {
      if (!wanted(name)) continue;
      ++list.total;
      list.first.push_back(std::move(name));
    }
    if (!complete && list.first.size() < 2 * count) continue;
    std::ranges::sort(list.first, order);
    list.first.resize(std::min(list.first.size(), count));
  }
  return list;
}

Json failing_json(const std::vector<policy::FailingName>& names) {
  const runtime::WallClock wall;
  Json list = Json::array();
  for (const policy::FailingName& name : names) {
    list.push_back({{"device", name.device},
                    {"account", text_or_null(name.account)},
                    {"address", net::to_string(name.endpoint.address)},
                    {"port", name.endpoint.port},
                    {"transport", net::to_string(name.endpoint.transport)},
                    {"kind", to_string(name.kind)},
                    {"failures", name.failures},
                    {"status", name.status},
                    {"customer", is_customer(name)},
                    {"granted_before", name.granted_before},
                    {"standing", to_string(name.standing)},
                    {"user_agent", text_or_null(name.user_agent)},
                    {"first", Json(wall.to_json(name.first))},
                    {"last", Json(wall.to_json(name.last))}});
  }
  return list;
}

}  // namespace sipsieve::api
