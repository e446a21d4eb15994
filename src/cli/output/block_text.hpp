#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

// A block, from its JSON form, in the same words for every command.
namespace sipsieve::cli {

std::string who(const nlohmann::json& block);           // 192.0.2.1:5060/udp, 2001:db8::/64
std::string what_drops(const nlohmann::json& block);    // REGISTER, all
std::string why_blocked(const nlohmann::json& block);   // device a@b over 4 registrations a second
std::string block_length(const nlohmann::json& block);  // for 10s, with no end

// The same reason as a clause: device a@b went over 4 registrations a second.
std::string because(const nlohmann::json& block);

// "per_second.invites" as "invites a second". Any other name stays as it is.
std::string limit_in_words(const std::string& limit);

// The first line and User-Agent of the message that caused it. Empty where there was none.
std::string causing_message(const nlohmann::json& block);

}  // namespace sipsieve::cli
