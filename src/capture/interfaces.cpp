#include "sipsieve/capture/interfaces.hpp"

#include <fmt/format.h>

#include "host.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::capture {

Result<> check_interfaces(std::span<const std::string> names) {
  for (const std::string& name : names) {
    if (name == "any") continue;
    const auto host = read_host();
    if (!host) return std::unexpected(host.error());
    if (host->find(name) != nullptr) continue;
    std::vector<std::string_view> known{"any"};
    for (const Interface& interface : host->interfaces) known.emplace_back(interface.name);
    return failure("there is no interface \"{}\": set capture.interfaces to some of {}",
                   printable(name), printable(fmt::format("{}", fmt::join(known, ", "))));
  }
  return {};
}

}  // namespace sipsieve::capture
