#include <re2/re2.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/edit/forms.hpp"
#include "config/edit/toml_format.hpp"
#include "config/import/import_support.hpp"
#include "config/import/json_text.hpp"
#include "config/read/document.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

constexpr std::size_t kLongestRuleName = 64;

// In the order of Rule::Algorithm.
constexpr std::array<const char*, 3> kLimiterLists{"fixed_window_limiters", "leaky_bucket_limiters",
                                                   "connection_limiters"};

// The same, for a limiter that stands alone.
constexpr std::array<const char*, 3> kTellingMembers{"count", "rate", "conn"};

struct Counterpart {
  const char* apicast;
  const char* sipsieve;
};
constexpr std::array<Counterpart, 3> kCounterparts{
    {{"jwt.sub", "device"}, {"http_method", "method"}, {"service.id", "account"}}};

bool has_limiters(const json& value) {
  return std::ranges::any_of(kLimiterLists, [&](const char* key) { return value.contains(key); });
}

class ApicastImport {
 public:
  explicit ApicastImport(FaultList& report) : report_(report) {}

  // Finds the policy wherever it is: alone, in a chain, or in a whole proxy configuration.
  void search(const json& value) {
    if (has_limiters(value)) return convert_policy(value);
    if (has_limiters(member_of(value, "configuration")) && member_of(value, "enabled") == false) {
      return report_.warning(0, "enabled", "a disabled policy is left out");
    }
    for (std::size_t algorithm = 0; algorithm < kTellingMembers.size(); ++algorithm) {
      if (member_of(value, "key").is_object() && value.contains(kTellingMembers[algorithm])) {
        FaultList inner;
        convert_limiter(value, static_cast<Rule::Algorithm>(algorithm), "", inner);
        return report_under(inner, "", report_);
      }
    }
    if (!value.is_structured()) return;
    for (const json& inner : value) search(inner);
  }

  std::map<std::string, std::string> take_documents() { return std::move(documents_); }

 private:
  void convert_policy(const json& policy) {
    std::string handling =
        text_member(member_of(policy, "limits_exceeded_error"), "error_handling");
    if (handling.empty()) handling = text_member(policy, "error_handling");
    if (policy.contains("redis_url")) {
      report_.warning(0, "redis_url",
                      "left out: set cluster.redis_url in sipsieve.toml to share "
                      "counters between nodes");
    }
    if (member_of(policy, "limits_exceeded_error").contains("status_code")) {
      report_.warning(0, "limits_exceeded_error.status_code",
                      "left out: sipsieve drops packets and sends no response");
    }
    if (policy.contains("configuration_error")) {
      report_.warning(0, "configuration_error",
                      "left out: without Redis each node uses its own counts");
    }
    for (std::size_t algorithm = 0; algorithm < kLimiterLists.size(); ++algorithm) {
      const json& list = member_of(policy, kLimiterLists[algorithm]);
      if (!list.empty() && !list.is_array()) {
        report_.error(0, kLimiterLists[algorithm], "expected a list");
        continue;
      }
      for (std::size_t i = 0; i < list.size(); ++i) {
        FaultList inner;
        convert_limiter(list[i], static_cast<Rule::Algorithm>(algorithm), handling, inner);
        report_under(inner, fmt::format("{}.{}", kLimiterLists[algorithm], i), report_);
      }
    }
  }

  void convert_limiter(json form, Rule::Algorithm algorithm, const std::string& handling,
                       FaultList& report) {
    if (!form.is_object()) return report.error(0, "", "expected an object");
    const json key = member_of(form, "key");
    const json condition = member_of(form, "condition");
    form.erase("condition");
    form["algorithm"] = to_string(algorithm);
    if (algorithm == Rule::Algorithm::fixed_window) form.emplace("window", 1);
    put_member(form, "key", as_template(key, "name", report));
    const std::string scope = text_member(key, "scope");
    put_member(form, "scope", scope == "service" ? "account" : scope);
    put_member(form, "error_handling", handling);
    put_member(form, "combine_op", text_member(condition, "combine_op"));
    for (const json& operation : member_of(condition, "operations")) {
      const std::string op = text_member(operation, "op");
      const std::string right = op == "matches" ? text_member(operation, "right")
                                                : as_template(operation, "right", report);
      if (op == "matches" && right.contains("{{")) {
        report.error(0, "condition", "a pattern cannot be a template");
      }
      form["when"].push_back(
          {{"left", as_template(operation, "left", report)}, {"op", op}, {"right", right}});
    }

    const Tree tree = Tree::from_json(form, report);
    const Rule rule = read_rule(tree.root(), {});
    if (!report.errors().empty()) return;
    warn_of_differences(rule, report);
    documents_[unused_name(text_member(key, "name"))] = format_document(rule_form(rule));
  }

  static std::string as_template(const json& object, const std::string& key, FaultList& report) {
    std::string text = text_member(object, key);
    if (text_member(object, key + "_type") != "liquid") {
      RE2::GlobalReplace(&text, R"(\{\{|\}\}|\{%)", R"({{ '\0' }})");
      return text;
    }
    for (const auto& [apicast, sipsieve] : kCounterparts) {
      const RE2 variable{R"((\{\{\s*))" + RE2::QuoteMeta(apicast) + R"(\b)"};
      if (RE2::GlobalReplace(&text, variable, fmt::format(R"(\1{})", sipsieve)) > 0) {
        report.warning(0, "", fmt::format("SIP has no {}: {} takes its place", apicast, sipsieve));
      }
    }
    return text;
  }

  static void warn_of_differences(const Rule& rule, FaultList& report) {
    const auto reads_uri = [](const Condition& c) { return c.left.uses(Variable::uri); };
    if (rule.key.uses(Variable::uri) || std::ranges::any_of(rule.when, reads_uri)) {
      report.warning(0, "", "uri is a SIP Request-URI here, not a path");
    }
    if (rule.key.is_constant()) {
      report.warning(0, "key",
                     rule.scope == Rule::KeyScope::account
                         ? "all senders of an account share this one counter"
                         : "all senders share this one counter");
    }
    if (rule.algorithm == Rule::Algorithm::connections) {
      report.warning(0, "conn", "counts calls in progress, not connections");
    }
    if (rule.burst > 0) {
      report.warning(0, "burst", "requests within it pass at once: only /check gives their delay");
    }
  }

  std::string unused_name(std::string key) const {
    RE2::GlobalReplace(&key, "^[^[:alnum:]]+|[^[:alnum:]]+$", "");
    RE2::GlobalReplace(&key, "[^[:word:]-]+", "_");
    const std::string stem = key.empty() ? "rule" : key.substr(0, kLongestRuleName);
    std::string name = document_name(DocumentKind::rule, stem);
    for (int number = 2; documents_.contains(name); ++number) {
      name = document_name(DocumentKind::rule, fmt::format("{}-{}", stem, number));
    }
    return name;
  }

  FaultList& report_;
  std::map<std::string, std::string> documents_;
};

}  // namespace

std::expected<Imported, Diagnostics> import_apicast(const ImportFile& file) {
  FaultList report{file.name};
  ApicastImport conversion{report};
  for (const json& value : parse_json_values(file.text, report)) conversion.search(value);
  Imported imported{conversion.take_documents(), report.warnings()};
  if (imported.documents.empty() && report.errors().empty()) {
    report.error(0, "", "has no enabled rate_limit policy with a limiter in it");
  }
  return finish_import(std::move(imported), report.errors());
}

}  // namespace sipsieve::config
