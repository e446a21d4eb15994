#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/runtime/shared_engine.hpp"

// The names that keep failing, for /v2/failing, /v2/top and /v2/explain.
namespace sipsieve::api {

// Whether it looks like a subscriber's phone rather than an attacker.
bool is_customer(const policy::FailingName& name);

// Both put a strict order on any list, so that its pages do not overlap.
using FailingOrder = bool (*)(const policy::FailingName&, const policy::FailingName&);
bool customers_first(const policy::FailingName& a, const policy::FailingName& b);
bool most_failures_first(const policy::FailingName& a, const policy::FailingName& b);

struct FailingList {
  std::vector<policy::FailingName> first;
  std::size_t total = 0;
};
// The first `count` of those that are `wanted`, which takes no more memory than twice that many.
FailingList list_failing(runtime::SharedEngine& engine, FailingOrder order, std::size_t count,
                         const std::function<bool(const policy::FailingName&)>& wanted);

Json failing_json(const std::vector<policy::FailingName>& names);

}  // namespace sipsieve::api
