#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"
#include "sipsieve/net/address.hpp"

namespace sipsieve::cli {

// An address, a prefix or an endpoint, as an operator names it.
struct SenderSpec {
  net::Prefix address;
  std::optional<std::uint16_t> port;
};

// ADDR, ADDR/LEN or ADDR:PORT, also with the /udp or /tcp that the commands print.
Result<SenderSpec> parse_sender(std::string_view text);
std::string to_string(const SenderSpec& sender);

}  // namespace sipsieve::cli
