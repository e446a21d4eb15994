#include "cli/sender_spec.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {

Result<SenderSpec> parse_sender(std::string_view text) {
  text = trim(text);
  if (text.ends_with("/udp") || text.ends_with("/tcp")) text.remove_suffix(4);
  const bool has_port = text.contains("]:") || std::ranges::count(text, ':') == 1;
  if (!has_port) {
    const auto prefix = net::parse_prefix(text);
    if (!prefix) return std::unexpected(prefix.error());
    return SenderSpec{*prefix};
  }
  const auto endpoint = net::parse_endpoint(text);
  if (!endpoint) return std::unexpected(endpoint.error());
  return SenderSpec{net::Prefix::of(endpoint->address), endpoint->port};
}

std::string to_string(const SenderSpec& sender) {
  if (!sender.port) return net::to_string(sender.address);
  return net::to_string(net::Endpoint{sender.address.first, *sender.port});
}

}  // namespace sipsieve::cli
