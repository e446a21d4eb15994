#include "sipsieve/config/import/import.hpp"

#include "fixtures.hpp"

namespace sipsieve::config::testing {
namespace {

Imported converted(const std::expected<Imported, Diagnostics>& result) {
  if (!result) FAIL(to_string(result.error()));
  return *result;
}

std::string faults_of_kazoo(const std::string& text) {
  return to_string(import_kazoo({{"in.json", text}}).error());
}

}  // namespace

TEST_CASE("Kazoo's documents become one document for each account") {
  const std::vector<std::string> documents{
      R"({"_id": "d1", "pvt_type": "device", "pvt_account_id": "a1", "name": "Desk",
          "sip": {"username": "1001", "password": "hunter2", "method": "ip", "ip": "192.0.2.7"}})",
      R"({"_id": "r1", "pvt_type": "rate_limits", "pvt_account_id": "a1", "pvt_owner_id": "d1",
          "pvt_owner_type": "device", "pvt_queryname": "1001", "per_second": {"invites": "-1"}})",
      R"({"_id": "gone", "pvt_type": "device", "pvt_account_id": "a1", "pvt_deleted": true})",
      R"({"_id": "v1", "pvt_type": "vmbox"})",
      R"({"_id": "a1", "pvt_type": "account", "realm": "Acme.example", "timezone": "UTC",
          "access_lists": {"order": "deny,allow", "cidrs": ["10.0.0.0/8"]},
          "rate_limits": {"device": {"per_second": {"registrations": 2}}}})"};
  std::string lines;
  std::string rows;
  for (const std::string& document : documents) {
    lines += document + "\n";
    rows += fmt::format(R"({}{{"id": "x", "doc": {}}})", rows.empty() ? "" : ",", document);
  }
  for (const std::string& text : {lines, R"({"rows": [)" + rows + "]}"}) {
    const Imported imported = converted(import_kazoo({{"dump.json", text}}));
    REQUIRE(imported.documents.size() == 1);
    CHECK(imported.documents.at("accounts/a1.toml") ==
          "realms = [\"acme.example\"]\n\n[device.per_second]\nregistrations = 2\n\n"
          "[access_lists]\norder = \"deny,allow\"\ncidrs = [\"10.0.0.0/8\"]\n\n"
          "[devices.d1]\nname = \"Desk\"\nusername = \"1001\"\naddresses = [\"192.0.2.7\"]\n\n"
          "[devices.d1.per_second]\ninvites = -1\n");
    const std::string warnings = to_string(imported.warnings);
    CHECK(warnings.contains("r1.per_second.invites: -1 lifts this limit"));
    CHECK(warnings.contains("devices.d1: its missing keys come from the account"));
    CHECK(warnings.contains("4 leaves it room"));
  }
}

TEST_CASE("limits fetched from Kazoo's API join the one account and device beside them") {
  const ImportFile limits{"limits.json",
                          R"({"data": {"account": {"per_minute": {"invites": 9}}}})"};
  const Imported imported = converted(import_kazoo({
      limits,
      {"a.json", R"({"data": {"per_second": {"invites": 4}}})"},
      {"b.json", R"({"data": {"id": "d1", "sip": {"username": "1001"}}, "status": "success"})"},
      {"c.json", R"({"data": {"id": "a1", "realm": "acme.example"}})"},
  }));
  const auto snapshot = valid(load_texts("", imported.documents));
  REQUIRE(snapshot->accounts().size() == 1);
  CHECK(snapshot->accounts()[0]->stored_account.has(
      limit_index(Window::per_minute, Counter::invites)));
  CHECK(snapshot->accounts()[0]->find_device("1001")->limits.allowed[kInvitesASecond] == 4);

  CHECK(converted(import_kazoo({limits}, "acme")).documents.contains("accounts/acme.toml"));
  CHECK(to_string(converted(import_kazoo({limits})).warnings).contains("no document gave a realm"));
}

TEST_CASE("Kazoo's system document becomes system.toml") {
  const Imported imported = converted(import_kazoo({{"f.json", R"({"_id": "frontier",
      "default": {"rate_limits": {"device": {"per_second": {"invites": 5}}}}})"}}));
  CHECK(imported.documents == Texts{{"system.toml", "[device.per_second]\ninvites = 5\n"}});
  CHECK(to_string(imported.warnings).contains("add [source] and [system]"));
}

TEST_CASE("an import is read in any encoding, and says where it guessed") {
  const std::string start = R"({"id": "a", "realm": "a.example", "name": "M)";
  const Imported wide = converted(import_kazoo({{"a.json", as_utf16(start + "\xfc\"}")}}));
  const Imported legacy = converted(import_kazoo({{"a.json", start + "\xfc\"}"}}));
  CHECK(wide.documents.at("accounts/a.toml").contains("Mü"));
  CHECK(legacy.documents == wide.documents);
  CHECK_FALSE(to_string(wide.warnings).contains("Windows-1252"));
  CHECK(to_string(legacy.warnings).contains("a.json:1: not UTF-8, and read as Windows-1252"));
}

TEST_CASE("an import that cannot be right is refused") {
  CHECK(faults_of_kazoo("{\n\"a\": 1,\n}").starts_with("in.json:3: not valid JSON"));
  CHECK(faults_of_kazoo("[1,\n]").contains("delete the comma"));
  CHECK(faults_of_kazoo("// export\n{}").contains("no comments"));
  CHECK(faults_of_kazoo("```json\n{}").contains("Markdown"));
  CHECK(faults_of_kazoo(R"({"a": NaN})").contains("expected a number"));
  CHECK(faults_of_kazoo("") == "in.json: is empty");
  CHECK(faults_of_kazoo("{}").contains("has no account"));
  CHECK(
      faults_of_kazoo(std::string(10'000, '[') + std::string(10'000, ']')).contains("too deeply"));
  CHECK(faults_of_kazoo(R"({"id": "../x", "realm": "a"})").contains("cannot be an account id"));
  CHECK(faults_of_kazoo(R"({"per_second": {"invites": "1,000"}})").contains("ambiguous"));
  CHECK(faults_of_kazoo(R"([{"id": "a", "realm": "x"}, {"id": "b", "realm": "x"}])")
            .contains("two accounts"));
}

TEST_CASE("an APIcast policy becomes one rule for each limiter") {
  const Imported imported = converted(import_apicast({"policy.json", R"({
    "name": "rate_limit", "version": "builtin", "configuration": {
      "leaky_bucket_limiters": [{"key": {"name": "service_A"}, "rate": 20, "burst": 10}],
      "connection_limiters": [{"key": {"name": "service_B"}, "conn": 20, "burst": 10, "delay": 0.5}],
      "fixed_window_limiters": [{"key": {"name": "service_C"}, "count": 20, "window": 10}],
      "redis_url": "redis://localhost:6379"}})"}));
  const auto snapshot = valid(load_texts("", imported.documents));
  REQUIRE(snapshot->rules().size() == 3);
  CHECK(imported.documents.at("rules/service_A.toml") ==
        "algorithm = \"leaky_bucket\"\nrate = 20\nburst = 10\nkey = \"service_A\"\n"
        "scope = \"account\"\nerror_handling = \"exit\"\n");
  CHECK(snapshot->find_rule("service_B")->delay == 500ms);
  CHECK(snapshot->find_rule("service_C")->window == 10s);
  CHECK(to_string(imported.warnings).contains("cluster.redis_url"));
}

TEST_CASE("APIcast's templates, scopes and conditions carry over") {
  const Imported imported =
      converted(import_apicast({"chain.json", R"({"policy_chain": [{"configuration": {
    "limits_exceeded_error": {"error_handling": "log"},
    "fixed_window_limiters": [
      {"key": {"name": "{{ jwt.sub }}", "name_type": "liquid", "scope": "global"}, "count": 1, "window": 60,
       "condition": {"combine_op": "or", "operations": [
         {"left": "{{ http_method }}", "left_type": "liquid", "op": "==", "right": "INVITE"},
         {"left": "{{ uri }}", "left_type": "liquid", "op": "matches", "right": "\\d+"}]}},
      {"key": {"name": "{{ jwt.sub }}"}, "count": 1, "window": 60}]}}]})"}));
  const auto snapshot = valid(load_texts("", imported.documents));
  const Rule& rule = *snapshot->find_rule("jwt_sub");
  CHECK(rule.key.source() == "{{ device }}");
  CHECK(rule.scope == Rule::KeyScope::global);
  CHECK(rule.error_handling == Rule::ErrorHandling::log);
  CHECK(rule.combine == Rule::Combine::any);
  CHECK(rule.when[0].left.uses(Variable::method));
  CHECK(snapshot->find_rule("jwt_sub-2")->key.is_constant());

  const auto unknown = import_apicast({"p.json", R"({"fixed_window_limiters": [
      {"key": {"name": "{{ jwt.aud }}", "name_type": "liquid"}, "count": 1}]})"});
  CHECK(to_string(unknown.error())
            .starts_with("p.json: fixed_window_limiters.0.key: unknown variable"));
}

}  // namespace sipsieve::config::testing
