#include "http/query.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "sipsieve/base/nearest_word.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/http/envelope.hpp"

namespace sipsieve::http {
namespace {

constexpr std::size_t kMostWarnings = 10;

std::string unknown_parameter(std::string_view name, const Route& route) {
  std::vector<std::string_view> names;
  names.reserve(route.query.size());
  for (const QueryParameter& parameter : route.query) names.emplace_back(parameter.name);
  std::string advice = names.empty() ? "this route takes none"
                                     : fmt::format("this route takes {}", fmt::join(names, ", "));
  if (const auto meant = misspelt_word(name, names)) {
    advice = fmt::format("did you mean \"{}\"?", *meant);
  }
  return fmt::format("the query parameter \"{}\" is unknown and was ignored; {}",
                     printable(name, 60), advice);
}

}  // namespace

std::vector<std::string> query_warnings(const Request& request, const Route& route) {
  std::vector<std::string> warnings;
  for (const auto& [name, value] : request.query) {
    if (warnings.size() == kMostWarnings) break;
    const auto known = std::ranges::find(route.query, name, &QueryParameter::name);
    if (known == route.query.end()) {
      warnings.push_back(unknown_parameter(name, route));
    } else if (known->type == "boolean" && value != "true" && value != "false") {
      warnings.push_back(
          fmt::format(R"(the query parameter "{}" was ignored; it takes true or false, not "{}")",
                      name, printable(value, 40)));
    } else if (std::ranges::count(request.repeated, name) > 0) {
      warnings.push_back(fmt::format(
          R"(the query parameter "{}" is repeated; only its last value, "{}", was used)", name,
          printable(value, 40)));
    }
  }
  return warnings;
}

Checked<std::size_t> query_number(const Request& request, std::string_view name,
                                  std::size_t fallback, std::size_t least, std::size_t most) {
  const auto text = request.query_value(name);
  if (!text) return fallback;
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text->begin(), text->end(), number);
  if (error == std::errc{} && end == text->end() && number >= least && number <= most) {
    return number;
  }
  return std::unexpected(validation_failed(
      request, {{std::string{name}, fmt::format("expected a whole number from {} to {}, not \"{}\"",
                                                least, most, printable(*text, 40))}}));
}

}  // namespace sipsieve::http
