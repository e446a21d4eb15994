#pragma once

#include <array>
#include <string_view>

namespace sipsieve::config {

// Every value of an event's `event` field: what a webhook or a filter may ask for.
inline constexpr auto kEventTypes = std::to_array<std::string_view>({
    "block",
    "unblock",
    "report",
    "name_under_attack",
    "outage_began",
    "outage_ended",
    "flood_started",
    "flood_ended",
    "allow",
    "disallow",
    "reload",
    "omitted",
});

}  // namespace sipsieve::config
