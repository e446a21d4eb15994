#include <algorithm>
#include <ranges>

#include "config/read/readers.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

// Two labels at least, so that "all" or "none" is no host, and a mistyped address is none either.
bool is_host_name(std::string_view name) {
  constexpr std::size_t kLongestHostName = 253;
  constexpr std::size_t kLongestLabel = 63;
  std::size_t labels = 0;
  std::size_t numbers = 0;
  std::string_view label;
  for (const auto part : name | std::views::split('.')) {
    label = std::string_view{part};
    if (label.empty() || label.size() > kLongestLabel || label.starts_with('-') ||
        label.ends_with('-') || !std::ranges::all_of(label, is_bare_key_char)) {
      return false;
    }
    ++labels;
    numbers += std::ranges::all_of(label, is_digit) ? 1 : 0;
  }
  const bool is_almost_an_address = labels == 4 && numbers >= 2 && label.size() == 1;
  return name.size() <= kLongestHostName && labels >= 2 && is_letter(label.front()) &&
         numbers + 1 < std::max<std::size_t>(labels, 3) && !is_almost_an_address;
}

Result<std::string> parse_host_name(std::string_view text) {
  std::string name = ascii_lower(trim(text));
  if (name.ends_with('.')) name.pop_back();
  if (is_host_name(name)) return name;

  std::string_view bare = name;
  for (const std::string_view scheme : {"sip:", "sips:", "*."}) {
    if (bare.starts_with(scheme)) bare.remove_prefix(scheme.size());
  }
  bare = bare.substr(0, bare.find_first_of(":;/"));
  if (is_host_name(bare)) {
    return failure(R"({} is more than a host name: write "{}")", in_quotes(text), bare);
  }
  if (!std::ranges::all_of(name, is_ascii)) {
    return failure("{} is not ASCII: write a host name in its xn-- form", in_quotes(text));
  }
  if (text.contains('/') && !text.contains("://")) {
    return std::unexpected(net::parse_prefix(trim(text)).error());
  }
  return failure(R"(expected one address or prefix such as "192.0.2.0/24", )"
                 R"(or a host name such as "sip.carrier.example", found {})",
                 in_quotes(text));
}

}  // namespace

std::vector<net::Prefix> read_prefixes_and_hosts(const Field& list,
                                                 std::vector<std::string>& hosts) {
  std::vector<net::Prefix> prefixes;
  for (const Field& item : list.items()) {
    const auto text = item.text();
    if (!text) continue;
    if (const auto prefix = net::parse_prefix(trim(*text))) {
      prefixes.push_back(*prefix);
    } else if (auto name = item.parse(parse_host_name)) {
      if (std::ranges::count(hosts, *name) == 0) hosts.push_back(std::move(*name));
    }
  }
  return prefixes;
}

}  // namespace sipsieve::config
