#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

// A block, from its JSON form, in the same words for every command, the log and a chat.
namespace sipsieve::events {

// 192.0.2.1:5060/udp, 2001:db8::/64, or for the event of a list "192.0.2.1 and 9 more".
std::string who(const nlohmann::json& block);
std::string what_drops(const nlohmann::json& block);    // REGISTER, all
std::string why_blocked(const nlohmann::json& block);   // held: device a@b over 4 invites a second
std::string block_length(const nlohmann::json& block);  // for 10s, with no end

// The same reason as a clause: device a@b went over 4 invites a second.
std::string because(const nlohmann::json& block);

// The first line and User-Agent of the message that caused it. Empty where there was none.
std::string causing_message(const nlohmann::json& block);

// All of a `block` or a `report` event: "held 192.0.2.1:5060/udp for 1s, dropping INVITE: ...".
std::string block_sentence(const nlohmann::json& event);
std::string report_sentence(const nlohmann::json& event);

}  // namespace sipsieve::events
