#include "config/import/kazoo_access_list.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <string>

#include "config/edit/forms.hpp"

// Kazoo's lists are enforced by its Kamailio configuration, in acl-role.cfg.
namespace sipsieve::config {
namespace {

// Kamailio matches a POSIX pattern, without case. RE2 would take its word bounds for brackets.
std::string as_re2(std::string_view posix) {
  std::string pattern = posix.starts_with("(?i)") ? "" : "(?i)";
  for (std::size_t i = 0; i < posix.size(); ++i) {
    pattern += posix[i];
    if (posix[i] != '\\' || i + 1 == posix.size()) continue;
    const char escaped = posix[++i];
    pattern += escaped == '<' || escaped == '>' ? 'b' : escaped;
  }
  return pattern;
}

bool has_cidr(const nlohmann::json& cidrs, const char* cidr) {
  return std::find(cidrs.begin(), cidrs.end(), cidr) != cidrs.end();
}

void translate_cidrs(const nlohmann::json& list, nlohmann::json& form, FaultList& report) {
  const nlohmann::json& order = member_of(list, "order");
  nlohmann::json cidrs = member_of(list, "cidrs");
  if (cidrs.is_null()) return;
  if (order.is_null()) {
    report.warning(0, "access_lists.cidrs", "left out: without `order`, Kazoo does not apply them");
    return;
  }
  if (cidrs.is_string()) cidrs = nlohmann::json::array({cidrs});
  if (cidrs.is_array() && has_cidr(cidrs, "0.0.0.0/0") && !has_cidr(cidrs, "::/0")) {
    cidrs.push_back("::/0");
    report.warning(0, "access_lists.cidrs", "::/0 is added: Kazoo takes 0.0.0.0/0 for anybody");
  }
  form["order"] = order;
  form["cidrs"] = std::move(cidrs);
}

}  // namespace

nlohmann::json translate_access_list(const nlohmann::json& list, bool of_a_device,
                                     FaultList& report) {
  if (!list.is_object()) return list;
  nlohmann::json form = nlohmann::json::object();
  for (const auto& member : list.items()) {
    const std::string& key = member.key();
    const bool bookkeeping =
        key == "id" || key == "ui_metadata" || key.starts_with('_') || key.starts_with("pvt_");
    if (!bookkeeping && key != "order" && key != "cidrs" && key != "user_agent") {
      report.warning(0, "access_lists." + key, "left out: Kazoo ignores it");
    }
  }
  translate_cidrs(list, form, report);

  const nlohmann::json& pattern = member_of(list, "user_agent");
  if (pattern.is_null() || (pattern.is_string() && pattern.get<std::string>().empty())) return form;
  if (!of_a_device) {
    report.warning(0, "access_lists.user_agent", "left out: Kazoo checks only a device's");
    return form;
  }
  if (!form.contains("cidrs")) {
    report.warning(0, "access_lists.user_agent",
                   "applies here, though Kazoo skips a list that lacks `order` or `cidrs`");
  }
  form["user_agent"] = pattern;
  if (pattern.is_string()) form["user_agent"] = as_re2(pattern.get<std::string>());
  return form;
}

}  // namespace sipsieve::config
