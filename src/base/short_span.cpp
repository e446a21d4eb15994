#include "sipsieve/base/short_span.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace sipsieve {

std::string short_span(double seconds) {
  const auto milliseconds = std::llround(std::max(seconds, 0.0) * 1000);
  if (milliseconds > 0 && milliseconds < 1000) return fmt::format("{}ms", milliseconds);

  const auto whole = (milliseconds + 500) / 1000;
  const auto two_units = [](long long large, char large_unit, long long small, char small_unit) {
    return small == 0 ? fmt::format("{}{}", large, large_unit)
                      : fmt::format("{}{}{}{}", large, large_unit, small, small_unit);
  };
  if (whole >= 86'400) return two_units(whole / 86'400, 'd', whole % 86'400 / 3600, 'h');
  if (whole >= 3600) return two_units(whole / 3600, 'h', whole % 3600 / 60, 'm');
  if (whole >= 60) return two_units(whole / 60, 'm', whole % 60, 's');
  return fmt::format("{}s", whole);
}

}  // namespace sipsieve
