#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "sipsieve/net/address.hpp"

// HEP version 3, in which a server mirrors the messages that it receives and sends.
namespace sipsieve::capture {

struct HepPacket {
  net::Endpoint source;
  net::Endpoint destination;
  bool is_sip = false;  // and over a transport that can be blocked: not a log, RTCP or SCTP
  std::string_view key;
  std::string_view payload;
  bool correlated = false;  // names the call that it is about, as Asterisk does
};

inline constexpr std::size_t kHepHeader = 6;

// The size of the packet that starts with this header. Nothing if it is not one.
std::optional<std::size_t> hep_size(std::string_view header);

std::optional<HepPacket> parse_hep(std::string_view bytes);

}  // namespace sipsieve::capture
