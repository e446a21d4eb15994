#include "sipsieve/base/counted.hpp"

#include <fmt/core.h>

namespace sipsieve {

std::string grouped(std::uint64_t number) {
  std::string digits = std::to_string(number);
  for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
  return digits;
}

std::string counted(std::uint64_t number, std::string_view noun) {
  if (number == 1) return fmt::format("1 {}", noun);
  std::string_view ending = noun.ends_with('s') || noun.ends_with('x') ? "es" : "s";
  if (noun.size() > 1 && noun.ends_with('y') &&
      !std::string_view{"aeou"}.contains(noun[noun.size() - 2])) {
    noun.remove_suffix(1);
    ending = "ies";
  }
  return fmt::format("{} {}{}", grouped(number), noun, ending);
}

}  // namespace sipsieve
