#include "sipsieve/http/http.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

// A form writes a space as `+`, but SIP users and ids hold a `+` far more often than a space.
std::string with_spaces(std::string_view name, std::string_view raw) {
  constexpr std::array<std::string_view, 4> kNaming{"account", "device", "start_key", "subject"};
  std::string value{raw};
  if (value.empty() || std::ranges::find(kNaming, name) != kNaming.end()) return value;
  std::replace(value.begin() + (name == "search" ? 1 : 0), value.end(), '+', ' ');
  return value;
}

}  // namespace

std::string_view to_string(Role role) {
  if (role == Role::anyone) return "anyone";
  return role == Role::admin ? "admin" : "reader";
}

std::optional<Role> parse_role(std::string_view name) {
  if (name == "admin") return Role::admin;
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
  for (const char c : text) {
    const char lower = ascii_lower(c);
    if ((lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') ||
        std::string_view{"-._~"}.contains(c)) {
      encoded += c;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<unsigned char>(c));
    }
  }
  return encoded;
}

std::optional<std::string> percent_decode(std::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      decoded += text[i];
      continue;
    }
    if (text.size() - i < 3) return std::nullopt;
    unsigned char byte = 0;
    const char* digits = text.data() + i + 1;
    if (std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) return std::nullopt;
    decoded += static_cast<char>(byte);
    i += 2;
  }
  return decoded;
}

std::optional<Parameters> parse_query(std::string_view text) {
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
    query.insert_or_assign(std::move(*name), std::move(*value));
  }
  return query;
}

}  // namespace sipsieve::http
