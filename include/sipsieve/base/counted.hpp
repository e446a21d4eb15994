#pragma once

#include <cstdint>
#include <string>
#include <string_view>

// Counts as people read them. Neither depends on the locale.
namespace sipsieve {

std::string grouped(std::uint64_t number);                         // 1,234,567
std::string counted(std::uint64_t number, std::string_view noun);  // 1 block, 2 entries

}  // namespace sipsieve
