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

TEST_CASE("a document's database names its account") {
  const Imported imported = converted(import_kazoo({{"dump.json", R"([
      {"_id": "abcdef", "pvt_type": "account", "realm": "acme.example"},
      {"_id": "other", "pvt_type": "account", "realm": "other.example"},
      {"_id": "d1", "pvt_type": "device", "pvt_account_db": "account%2Fab%2Fcd%2Fef",
       "sip": {"username": "1001"}}])"}}));
  CHECK(imported.documents.size() == 2);
  CHECK(imported.documents.at("accounts/abcdef.toml").contains("[devices.d1]"));
}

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
    CHECK_FALSE(warnings.contains("registrations"));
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

TEST_CASE("an imported access list admits whom Kazoo admits") {
  const Imported imported = converted(import_kazoo({{"in.json", R"(
      {"_id": "a1", "pvt_type": "account", "realm": "acme.example",
       "access_lists": {"order": "allow,deny", "cidrs": ["0.0.0.0/0"], "user_agent": "^Yealink"}}
      {"id": "desk", "sip": {}, "access_lists": {"user_agent": "^desk\\>", "ui_metadata": {}}}
      {"id": "shut", "sip": {},
       "access_lists": {"order": "deny,allow", "cidrs": ["0.0.0.0/0"], "user_agent": ""}}
      {"id": "unordered", "sip": {}, "access_lists": {"cidrs": ["10.0.0.0/8"], "note": 1}})"}}));
  const auto snapshot = valid(load_texts("", imported.documents));
  const Account& account = *snapshot->accounts().at(0);
  const net::Address over_ipv6 = net::parse_address("2001:db8::7").value();
  CHECK(account.access_list->admits(over_ipv6));
  CHECK_FALSE(account.access_list->checks_user_agent());
  const AccessList& desk = *account.find_device("desk")->access_list;
  CHECK(desk.admits_user_agent("Desk 1.0"));
  CHECK_FALSE(desk.admits_user_agent("Desktop"));
  CHECK_FALSE(account.find_device("shut")->access_list->admits(over_ipv6));
  CHECK_FALSE(account.find_device("shut")->access_list->checks_user_agent());
  CHECK_FALSE(account.find_device("unordered")->access_list);
  const std::string warnings = to_string(imported.warnings);
  CHECK(warnings.contains("a1.access_lists.user_agent: left out"));
  CHECK(warnings.contains("unordered.access_lists.cidrs: left out"));
  CHECK(warnings.contains("unordered.access_lists.note: left out"));
}

TEST_CASE("a username matches in another letter case, unless a device has it exactly") {
  const auto snapshot = valid(load_texts("", {{"accounts/a.toml", R"(realms = ["a.example"]
      devices = {d1.username = "Bob", d2.username = "bob", d3.username = "user_Front"})"}}));
  const auto respelt = [&](std::string_view user, std::string_view realm = "a.example") {
    sip::Identity identity;
    identity.assign(user, realm);
    snapshot->respell(identity);
    return fmt::format("{}@{}", identity.user(), identity.realm());
  };
  CHECK(respelt("USER_FRONT") == "user_Front@a.example");
  CHECK(respelt("bob") == "bob@a.example");
  CHECK(respelt("Bob") == "Bob@a.example");
  CHECK(respelt("BOB") == "Bob@a.example");
  CHECK(respelt("ALICE") == "ALICE@a.example");
  CHECK(respelt("BOB", "b.example") == "BOB@b.example");
}

TEST_CASE("the id in a reply about limits is not their owner's") {
  const Imported imported = converted(import_kazoo({
      {"accounts.json", R"({"data": [{"id": "a1", "realm": "a.example", "tree": []},
                                     {"id": "a2", "realm": "b.example", "tree": []}]})"},
      {"a2/limits.json", R"({"data": {"id": "r1", "account": {"per_second": {"invites": 9}}}})"},
      {"a1/limits.json", R"({"data": {}, "status": "success"})"},
      {"a2/devices.json", R"({"next_start_key": "x", "data": [
          {"id": "d1", "username": "1001", "device_type": "softphone"},
          {"id": "d2", "username": 1002}, {"id": "d3", "username": "1003"},
          {"id": "u1", "username": "ann", "first_name": "Ann"}]})"},
      {"d1/limits.json", R"({"data": {"id": "r2", "per_second": {"invites": 1}}})"},
      {"1002-limits.json", R"({"data": {"id": "r3", "per_second": {"invites": 2}}})"},
      {"a2/limits2.json", R"({"data": {"id": "r4", "per_second": {"invites": 3}}})"},
  }));
  const auto snapshot = valid(load_texts("", imported.documents));
  REQUIRE(snapshot->accounts().size() == 2);
  const Account& account = *snapshot->find_account("b.example");
  CHECK(account.account_limits.allowed[kInvitesASecond] == 9);
  CHECK(account.find_device("1001")->limits.allowed[kInvitesASecond] == 1);
  CHECK(account.find_device("1002")->limits.allowed[kInvitesASecond] == 2);
  CHECK_FALSE(account.find_device("1003")->stored.has(kInvitesASecond));
  CHECK(account.find_device("ann") == nullptr);
  const std::string warnings = to_string(imported.warnings);
  CHECK(warnings.contains("limits2.json: r4: does not say which device"));
  CHECK(warnings.contains("one page of a list"));
}

TEST_CASE("limits from the database never rename their owner, and find it by name") {
  const Imported imported = converted(import_kazoo({{"dump.json", R"(
      {"_id": "r1", "pvt_type": "rate_limits", "pvt_owner_type": "device", "pvt_owner_id": "d1",
       "pvt_queryname": "old", "per_second": {"invites": 1}}
      {"_id": "r2", "pvt_type": "rate_limits", "pvt_owner_type": "device", "pvt_owner_id": "gone",
       "pvt_queryname": "1002@a.example", "per_second": {"invites": 2}}
      {"_id": "d1", "pvt_type": "device", "sip": {"username": "1001"}}
      {"_id": "d2", "pvt_type": "device", "sip": {"username": "1002"}}
      {"_id": "crossbar", "pvt_type": "config", "default": {"system": 1}}
      {"_id": "a1", "pvt_type": "account", "realm": "a.example"})"}}));
  REQUIRE(imported.documents.size() == 1);
  const auto snapshot = valid(load_texts("", imported.documents));
  const Account& account = *snapshot->accounts().at(0);
  CHECK(account.devices.size() == 2);
  CHECK(account.find_device("1001")->limits.allowed[kInvitesASecond] == 1);
  CHECK(account.find_device("1002")->limits.allowed[kInvitesASecond] == 2);
  CHECK(to_string(imported.warnings).contains("r1: was saved for an earlier name"));
}

TEST_CASE("an account with no limits takes those of the nearest parent that has any") {
  const auto account = [](std::string_view id, std::string_view tree) {
    return fmt::format(
        R"({{"_id": "{0}", "pvt_type": "account", "realm": "{0}", "pvt_tree": [{1}]}})", id, tree);
  };
  const auto limits = [](std::string_view owner, int invites) {
    return fmt::format(R"({{"pvt_type": "rate_limits", "pvt_owner_type": "account",
        "pvt_owner_id": "{0}", "device": {{"per_second": {{"invites": 1}}}},
        "account": {{"per_second": {{"invites": {1}, "registrations": 5}},
                     "per_minute": {{"invites": {1}}}}}}})",
                       owner, invites);
  };
  const Imported imported = converted(import_kazoo(
      {{"dump.json", account("top", "") + limits("top", 100) + account("reseller", R"("top")") +
                         limits("reseller", 50) + account("agent", R"("top", "reseller")") +
                         account("shop", R"("top", "reseller", "agent")") +
                         account("orphan", R"("elsewhere")") +
                         R"({"data": {"id": "fetched", "realm": "fetched"}})"}}));
  CHECK(imported.documents.at("accounts/shop.toml") ==
        "realms = [\"shop\"]\n\n[account.per_second]\ninvites = 50\n\n"
        "[account.per_minute]\ninvites = 50\n");
  const std::string warnings = to_string(imported.warnings);
  CHECK(warnings.contains(R"(shop.toml: account: is inherited from parent account "reseller")"));
  CHECK(warnings.contains("shop.toml: account.per_second.registrations: is not inherited"));
  CHECK(warnings.contains(R"(from a parent account: import "elsewhere" with it)"));
  CHECK(warnings.contains("fetched.toml: account: in Kazoo it would inherit"));
  CHECK_FALSE(warnings.contains("top.toml: account"));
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
  CHECK(faults_of_kazoo(R"({"data": {}})").contains("has no account"));
  CHECK(faults_of_kazoo(R"({"data": {"cidrs": []}})").contains("does not say whose"));
  CHECK(faults_of_kazoo(R"({"data": {}, "status": "error", "message": "invalid_credentials"})")
            .contains(R"(replied with an error: "invalid_credentials")"));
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
