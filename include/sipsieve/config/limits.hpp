#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <string_view>
#include <utility>

#include "sipsieve/base/time.hpp"

namespace sipsieve::config {

enum class Scope : std::uint8_t { device, account, source, system };
enum class Window : std::uint8_t { per_second, per_minute };
enum class Counter : std::uint8_t { registrations, invites, total_packets };

inline constexpr std::size_t kLimitCount = 6;
inline constexpr std::uint32_t kUnlimited = std::numeric_limits<std::uint32_t>::max();

constexpr std::size_t limit_index(Window window, Counter counter) {
  return std::to_underlying(window) * std::size_t{3} + std::to_underlying(counter);
}
constexpr Window window_of(std::size_t index) { return static_cast<Window>(index / 3); }
constexpr Counter counter_of(std::size_t index) { return static_cast<Counter>(index % 3); }
constexpr Duration length(Window window) { return window == Window::per_second ? 1s : 60s; }

inline constexpr std::array<std::string_view, 4> kScopeNames{"device", "account", "source",
                                                             "system"};
inline constexpr std::array<std::string_view, kLimitCount> kLimitNames{
    "per_second.registrations", "per_second.invites", "per_second.total_packets",
    "per_minute.registrations", "per_minute.invites", "per_minute.total_packets"};

constexpr std::string_view to_string(Scope scope) { return kScopeNames[std::to_underlying(scope)]; }

// The limits in force for one key, by limit_index.
struct Limits {
  std::array<std::uint32_t, kLimitCount> allowed{kUnlimited, kUnlimited, kUnlimited,
                                                 kUnlimited, kUnlimited, kUnlimited};

  bool operator==(const Limits&) const = default;
};

}  // namespace sipsieve::config
