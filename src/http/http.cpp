#include "sipsieve/http/http.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "sipsieve/base/percent.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

// A form writes a space as `+`, but SIP users and ids hold a `+` far more often than a space.
std::string with_spaces(std::string_view name, std::string_view raw) {
  constexpr std::array<std::string_view, 4> kNaming{"account", "device", "start_key", "subject"};
  std::string value{raw};
  if (value.empty() || std::ranges::find(kNaming, name) != kNaming.end()) return value;
  std::replace(value.begin() + (name == "search" ? 1 : 0), value.end(), '+', ' ');
  // And after a time of day it starts the offset, as in 12:00+01:00.
  if (const std::size_t plus = raw.rfind('+'); (name == "since" || name == "until") &&
                                               plus < raw.size() - 1 && raw.find(':') < plus &&
                                               (raw[plus + 1] == '0' || raw[plus + 1] == '1')) {
    value[plus] = '+';
  }
  return value;
}

}  // namespace

std::string_view to_string(Role role) {
  constexpr std::array<std::string_view, 4> kNames{"anyone", "reader", "tenant", "admin"};
  return kNames.at(std::to_underlying(role));
}

std::optional<Role> parse_role(std::string_view name) {
  if (name == "admin") return Role::admin;
  if (name == "tenant") return Role::tenant;
  if (name == "reader") return Role::reader;
  return std::nullopt;
}

std::optional<std::string_view> Request::header(std::string_view name) const {
  for (const auto& [key, value] : headers) {
    if (equal_ignoring_case(key, name)) return value;
  }
  return std::nullopt;
}

std::optional<std::string_view> Request::query_value(std::string_view name) const {
  const auto found = query.find(name);
  if (found == query.end()) return std::nullopt;
  return found->second;
}

std::string_view Request::param(std::string_view name) const {
  const auto found = params.find(name);
  return found == params.end() ? std::string_view{} : found->second;
}

std::string percent_encode(std::string_view text) {
  std::string encoded;
  append_percent_encoded(text, encoded);
  return encoded;
}

std::optional<Parameters> parse_query(std::string_view text, std::vector<std::string>* repeated) {
  Parameters query;
  while (!text.empty()) {
    const std::string_view pair = text.substr(0, text.find('&'));
    text.remove_prefix(std::min(pair.size() + 1, text.size()));
    if (pair.empty()) continue;
    const std::size_t equals = pair.find('=');
    auto name = percent_decode(pair.substr(0, equals));
    if (!name) return std::nullopt;
    auto value = percent_decode(
        with_spaces(*name, equals == std::string::npos ? "" : pair.substr(equals + 1)));
    if (!value) return std::nullopt;
    if (const auto earlier = query.find(*name);
        repeated != nullptr && earlier != query.end() && earlier->second != *value) {
      repeated->push_back(*name);
    }
    query.insert_or_assign(std::move(*name), std::move(*value));
  }
  return query;
}

}  // namespace sipsieve::http
