#include "sipsieve/policy/block.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace sipsieve::policy {
namespace {

constexpr std::array<std::string_view, kDropsCount> kDropsNames{
    "all",     "register", "invite", "options", "subscribe", "notify",
    "publish", "message",  "refer",  "info",    "update"};
constexpr std::array<std::string_view, kDropsCount> kFirstBytes{
    "", "REGI", "INVI", "OPTI", "SUBS", "NOTI", "PUBL", "MESS", "REFE", "INFO", "UPDA"};
constexpr std::array<std::string_view, kCauseCount> kCauseNames{"alone",       "crowd", "manual",
                                                                "access_list", "rule",  "failures"};
constexpr std::array<std::string_view, 4> kStandingNames{"stranger", "known", "verified",
                                                         "trusted"};

template <typename Enum, std::size_t N>
std::optional<Enum> by_name(const std::array<std::string_view, N>& names, std::string_view name) {
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) return std::nullopt;
  return static_cast<Enum>(found - names.begin());
}

}  // namespace

std::string to_string(const Target& target) {
  std::string who =
      target.is_endpoint() ? net::to_string(target.endpoint()) : net::to_string(target.address);
  return target.transport ? fmt::format("{}/{}", who, net::to_string(*target.transport)) : who;
}

std::string_view to_string(Standing standing) {
  return kStandingNames.at(std::to_underlying(standing));
}

std::optional<Standing> parse_standing(std::string_view name) {
  return by_name<Standing>(kStandingNames, name);
}

std::string_view to_string(Drops drops) { return kDropsNames.at(std::to_underlying(drops)); }
std::string_view to_string(Cause cause) { return kCauseNames.at(std::to_underlying(cause)); }

std::optional<Drops> parse_drops(std::string_view name) {
  return by_name<Drops>(kDropsNames, name);
}

std::optional<Cause> parse_cause(std::string_view name) {
  return by_name<Cause>(kCauseNames, name);
}

std::string_view first_bytes(Drops drops) { return kFirstBytes.at(std::to_underlying(drops)); }

Drops narrowest_drop(net::Transport transport, std::string_view payload) {
  if (transport != net::Transport::udp || payload.size() < 4) return Drops::all;
  for (std::size_t i = 1; i < kDropsCount; ++i) {
    if (std::memcmp(payload.data(), kFirstBytes[i].data(), 4) == 0) return static_cast<Drops>(i);
  }
  return Drops::all;
}

}  // namespace sipsieve::policy
