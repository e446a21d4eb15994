#include "sipsieve/net/ports.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

#include "sipsieve/base/text.hpp"

namespace sipsieve::net {
namespace {

std::optional<std::uint16_t> port_number(std::string_view text) {
  text = trim(text);
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
  if (error != std::errc{} || end != text.end() || port == 0) return std::nullopt;
  return port;
}

}  // namespace

Result<PortRange> parse_port_range(std::string_view text) {
  const std::size_t dash = text.find('-');
  const auto first = port_number(text.substr(0, dash));
  const auto last = dash == std::string_view::npos ? first : port_number(text.substr(dash + 1));
  if (!first || !last) {
    return failure(R"(expected a port from 1 to 65535 or a range such as "5080-5089", found "{}")",
                   printable(text, 40));
  }
  if (*last < *first) {
    return failure(R"(the range {0}-{1} runs backwards: write "{1}-{0}")", *first, *last);
  }
  return PortRange{*first, *last};
}

std::string to_string(const PortRange& range) {
  if (range.first == range.last) return std::to_string(range.first);
  return fmt::format("{}-{}", range.first, range.last);
}

Result<> add_ports(std::vector<std::uint16_t>& ports, const PortRange& range) {
  const PortSet known{ports};
  const std::size_t before = ports.size();
  for (int number = range.first; number <= range.last; ++number) {
    const auto port = static_cast<std::uint16_t>(number);
    if (known.contains(port)) continue;
    if (ports.size() == kMostPorts) {
      ports.resize(before);
      return failure("with {} there are more than {} ports: list those for SIP, not for media",
                     to_string(range), kMostPorts);
    }
    ports.push_back(port);
  }
  return {};
}

std::vector<PortRange> port_ranges(std::vector<std::uint16_t> ports) {
  std::ranges::sort(ports);
  ports.erase(std::ranges::unique(ports).begin(), ports.end());
  std::vector<PortRange> ranges;
  for (std::size_t first = 0; first < ports.size();) {
    std::size_t last = first;
    while (last + 1 < ports.size() && ports[last + 1] == ports[last] + 1) ++last;
    if (last == first + 1) last = first;
    ranges.push_back({ports[first], ports[last]});
    first = last + 1;
  }
  return ranges;
}

std::string describe_ports(const std::vector<std::uint16_t>& ports) {
  std::string text;
  for (const PortRange& range : port_ranges(ports)) {
    text += (text.empty() ? "" : " ") + to_string(range);
  }
  return text;
}

}  // namespace sipsieve::net
