#include "api/list_json.hpp"

#include <algorithm>
#include <chrono>

namespace sipsieve::api {

std::uint64_t dropped_by(const lists::ListStatus& list, const firewall::FirewallStats& kernel) {
  const auto found = kernel.dropped_by_list.find(list.name);
  return found == kernel.dropped_by_list.end() ? 0 : found->second;
}

std::optional<std::uint64_t> age_seconds(const lists::ListStatus& list) {
  if (!list.fetched) return std::nullopt;
  return std::max<std::int64_t>((std::chrono::system_clock::now() - *list.fetched) / 1s, 0);
}

Json lists_json(const std::vector<lists::ListStatus>& statuses,
                const firewall::FirewallStats& kernel) {
  const Instant now = Clock::now();
  Json all = Json::array();
  for (const lists::ListStatus& list : statuses) {
    const lists::ListAddresses& addresses = list.addresses;
    const auto age = age_seconds(list);
    const Instant next = list.next_refresh == kNever ? now : std::max(list.next_refresh, now);
    all.push_back(
        {{"name", list.name},
         {"action", to_string(list.action)},
         {"source", list.source},
         {"origin", list.origin},
         {"entries", addresses.prefixes->prefixes().size()},
         {"skipped", addresses.skipped_private + addresses.skipped_faulty},
         {"skipped_private", addresses.skipped_private},
         {"skipped_faulty", addresses.skipped_faulty},
         {"first_fault", text_or_null(addresses.first_fault)},
         {"fetched", list.fetched ? Json(list.fetched->time_since_epoch() / 1s) : Json()},
         {"age_seconds", age ? Json(*age) : Json()},
         {"next_refresh_seconds", std::chrono::ceil<std::chrono::seconds>(next - now).count()},
         {"dropped", dropped_by(list, kernel)},
         {"last_error", text_or_null(list.last_error)},
         {"refreshes", list.refreshes},
         {"failures", list.failures}});
  }
  return all;
}

Json listings_json(const RouteParts& parts, const net::Prefix& addresses, bool spared) {
  Json all = Json::array();
  for (const lists::ListStatus& list : parts.lists.statuses()) {
    const auto entry = list.addresses.prefixes->find_overlap(addresses);
    if (!entry) continue;
    all.push_back({{"name", list.name},
                   {"action", to_string(list.action)},
                   {"address", net::to_string(*entry)},
                   {"dropping", list.action == config::ListAction::block && !spared}});
  }
  return all;
}

std::vector<std::string> list_problems(const std::vector<lists::ListStatus>& statuses) {
  std::vector<std::string> lines;
  for (const lists::ListStatus& list : statuses) {
    if (list.last_error.empty()) continue;
    lines.push_back(fmt::format("list {} {}: {}", list.name,
                                list.fetched ? "keeps its last good content" : "is empty",
                                list.last_error));
  }
  return lines;
}

}  // namespace sipsieve::api
