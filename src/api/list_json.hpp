#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/api/routes.hpp"

// What the routes say of the named lists.
namespace sipsieve::api {

Json lists_json(const std::vector<lists::ListStatus>& statuses,
                const firewall::FirewallStats& kernel);

// The lists that hold some of `addresses`. `spared` says that no blocking list can drop them.
Json listings_json(const RouteParts& parts, const net::Prefix& addresses, bool spared);

// A line for each list whose last refresh failed.
std::vector<std::string> list_problems(const std::vector<lists::ListStatus>& statuses);

std::uint64_t dropped_by(const lists::ListStatus& list, const firewall::FirewallStats& kernel);
// Since the source last confirmed its content.
std::optional<std::uint64_t> age_seconds(const lists::ListStatus& list);

}  // namespace sipsieve::api
