#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "sipsieve/config/settings.hpp"

namespace sipsieve::http {

// A request, in the words of api.token_costs.
struct CostNames {
  std::string account;  // empty where the path names none
  std::string endpoint;
  std::string method;
  std::string action;
  bool free = false;  // unless a cost names it
};

// For a path that no route has, read as Crossbar would: /v2[/accounts/ID]/ENDPOINT/ID/ACTION.
CostNames cost_names_of_path(std::string_view method, std::string_view path);

std::uint32_t cost_of(const config::TokenCosts& costs, const CostNames& names);

}  // namespace sipsieve::http
