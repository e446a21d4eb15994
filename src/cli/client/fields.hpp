#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

// Reading the daemon's JSON. It may be older or newer than this program during an upgrade, so a
// field that is missing or of another type reads as empty.
namespace sipsieve::cli {

const nlohmann::json& field(const nlohmann::json& object, const char* key);
std::string text(const nlohmann::json& object, const char* key);  // printable; a number too
std::vector<std::string> texts(const nlohmann::json& object, const char* key);
std::uint64_t number(const nlohmann::json& object, const char* key);
double real(const nlohmann::json& object, const char* key);
bool flag(const nlohmann::json& object, const char* key);

}  // namespace sipsieve::cli
