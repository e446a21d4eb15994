#include "config/import/kazoo_inheritance.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <ranges>

#include "config/edit/forms.hpp"
#include "config/read/words.hpp"

namespace sipsieve::config {
namespace {

// Kazoo hands a counter down only if it is set for both windows.
nlohmann::json hand_down(const nlohmann::json& section, const std::string& parent,
                         FaultList& report) {
  nlohmann::json handed = nlohmann::json::object();
  for (const auto& window : section.items()) {
    const char* other = window.key() == "per_second" ? "per_minute" : "per_second";
    for (const auto& counter : window.value().items()) {
      if (member_of(section, other).contains(counter.key())) {
        handed[window.key()][counter.key()] = counter.value();
        continue;
      }
      report.warning(0, fmt::format("account.{}.{}", window.key(), counter.key()),
                     fmt::format("is not inherited from parent account {}: Kazoo needs {} too",
                                 in_quotes(parent), other));
    }
  }
  if (!handed.empty()) {
    report.warning(0, "account",
                   fmt::format("is inherited from parent account {} as a copy, which will not "
                               "follow changes there",
                               in_quotes(parent)));
  }
  return handed;
}

}  // namespace

nlohmann::json inherited_limits(const std::string& id,
                                const std::map<std::string, KazooLineage>& lineages,
                                const std::map<std::string, nlohmann::json>& forms,
                                FaultList& report) {
  const KazooLineage& own = lineages.at(id);
  nlohmann::json limits = nlohmann::json::object();
  std::vector<std::string> absent;
  // The nearest with any limits ends the search, even if it has none for accounts.
  for (const std::string& parent : std::views::reverse(own.ancestors)) {
    const auto found = lineages.find(parent);
    if (found == lineages.end()) {
      absent.push_back(in_quotes(parent));
    } else if (found->second.has_limits) {
      limits = hand_down(member_of(forms.at(parent), "account"), parent, report);
      break;
    }
  }
  if (!absent.empty()) {
    report.warning(0, "account",
                   fmt::format("in Kazoo it inherits these limits from a parent account: import {} "
                               "with it, and their rate_limits",
                               fmt::join(absent, ", ")));
  } else if (own.ancestors_unknown && limits.empty()) {
    report.warning(0, "account",
                   "in Kazoo it would inherit these limits from a parent account, and no document "
                   "names its parents: add the reply of /v2/accounts/ID/descendants");
  }
  return limits;
}

}  // namespace sipsieve::config
