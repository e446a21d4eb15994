#include "sipsieve/capture/live/interfaces.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "capture/live/host_interfaces.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::capture {

Result<> check_interfaces(std::span<const std::string> names) {
  if (std::ranges::all_of(names, [](const std::string& name) { return name == "any"; })) return {};
  const auto host = read_host();
  if (!host) return std::unexpected(host.error());
  return check_interfaces(names, *host);
}

Result<> check_interfaces(std::span<const std::string> names, const HostInterfaces& host) {
  for (const std::string& name : names) {
    if (name == "any" || host.find(name) != nullptr) continue;
    std::vector<std::string_view> known{"any"};
    for (const Interface& interface : host.interfaces) known.emplace_back(interface.name);
    return failure("there is no interface \"{}\": set capture.interfaces to some of {}",
                   printable(name), printable(fmt::format("{}", fmt::join(known, ", "))));
  }
  return {};
}

}  // namespace sipsieve::capture
