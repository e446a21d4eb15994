#pragma once

#include <array>
#include <cstdint>
#include <string_view>

// How capture and the kernel's rules tell a SIP connection that the SBC opened from the other
// connections of its host.
namespace sipsieve::net {

// Linux takes the port for a new connection from here up, and servers listen below it.
inline constexpr std::uint16_t kFirstEphemeralPort = 32768;

// With the scheme, since HTTP has OPTIONS too, and Redis has INFO and PUBLISH.
inline constexpr auto kSipStarts = std::to_array<std::string_view>(
    {"SIP/2.0 ", "ACK sip", "BYE sip", "CANCEL sip", "INFO sip", "INVITE sip", "MESSAGE sip",
     "NOTIFY sip", "OPTIONS sip", "PRACK sip", "PUBLISH sip", "REFER sip", "REGISTER sip",
     "SUBSCRIBE sip", "UPDATE sip"});

}  // namespace sipsieve::net
