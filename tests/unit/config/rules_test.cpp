#include "sipsieve/config/rules.hpp"

#include "fixtures.hpp"

namespace sipsieve::config::testing {
namespace {

struct FakeRequest : RequestView {
  // Through one buffer, as the contract allows.
  std::string_view value(Variable variable) const override {
    return buffer = values.contains(variable) ? values.at(variable) : "";
  }
  std::string_view header(std::string_view name) const override {
    return buffer = headers.contains(std::string{name}) ? headers.at(std::string{name}) : "";
  }

  std::map<Variable, std::string> values{
      {Variable::method, "INVITE"},      {Variable::remote_addr, "192.0.2.7"},
      {Variable::uri_user, "0044123"},   {Variable::uri_host, "acme.example"},
      {Variable::realm, "acme.example"}, {Variable::device, "1001@acme.example"}};
  Texts headers{{"user-agent", " Yealink T46 "}, {"call-id", "a b/c"}};
  mutable std::string buffer;
};

std::string faults_of_rule(const std::string& text) {
  return faults(load_texts("", {{"rules/r.toml", text}}));
}

Rule rule_of(const std::string& text) {
  return *valid(load_texts("", {{"rules/r.toml", text}}))->find_rule("r");
}

constexpr const char* kHourlyRule =
    "algorithm = 'fixed_window'\ncount = 10\nwindow = '1h'\n"
    "key = '{{ device }}'\n";

}  // namespace

TEST_CASE("templates render variables, headers and filters") {
  const Texts cases{
      {"plain", "plain"},
      {"{{\u00a0method\u00a0 }}", "INVITE"},
      {"{{remote_addr}}/{{ host }}", "192.0.2.7/acme.example"},
      {"{{ headers['User-Agent'] | strip | upcase }}", "YEALINK T46"},
      {"{{ headers[\"i\"] | escape_uri }}", "a%20b%2Fc"},
      {"{{ headers.Subject | default: remote_addr }}", "192.0.2.7"},
      {"{{ headers['user-agent'] | lstrip | append: '|' | prepend: '}}' }}", "}}Yealink T46 |"},
      {"{{ headers['user-agent'] | rstrip | size }}", "12"},
      {"{{ uri.user | slice: 0, 4 }}{{ uri.user | slice: -2 }}{{ uri.user | slice: 9 }}", "00442"},
      {"{{ uri.user | truncate: 5 }} {{ uri.user | truncate: 4, '' }}", "00... 0044"},
      {"{{ uri.user | remove: '4' | replace_first: '0', '+' | remove_first: 0 }}", "+123"},
      {"{{ device | replace: realm, method }}", "1001@INVITE"},
      {"{{ device | split: '@' | first }} {{ realm | split: '.' | last }}", "1001 example"},
      {"{{ method | downcase }} {{ method | capitalize }}", "invite Invite"},
      {"{{ 'a%2Bb%zz%' | unescape_uri }}", "a+b%zz%"},
      {"{{ 'abcd' | encode_base64 }}", "YWJjZA=="},
      {"{{ 'abc' | md5 }}", "900150983cd24fb0d6963f7d28e17f72"},
      {"{{ '123456789' | crc32_short }}", "3421780262"},
  };
  Scratch scratch;
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    CHECK(std::string{Template::compile(entry.first).value().render(FakeRequest{}, scratch)} ==
          entry.second);
  }
}

TEST_CASE("a rule that waits for a method that never comes is warned of") {
  const auto warnings = [](const std::string& method) {
    const std::string rule =
        "algorithm = 'fixed_window'\ncount = 1\nwindow = 1\nkey = '{{ device }}'\n"
        "[[when]]\nleft = '{{ method }}'\nop = '=='\nright = '" +
        method + "'";
    return to_string(valid(load_texts("", {{"rules/a.toml", rule}}))->warnings());
  };
  CHECK(warnings("REGISTER").empty());
  CHECK(warnings("REGSITER").contains(R"(did you mean "REGISTER"?)"));
  CHECK(warnings("invite").contains("capitals"));
}

TEST_CASE("filters cannot blow a long header up") {
  FakeRequest request;
  request.headers["subject"] = std::string(60'000, 'a');
  Scratch scratch;
  const auto doubling =
      Template::compile("{{ headers.s | replace: 'a', headers.s | replace: 'a', headers.s }}");
  CHECK(doubling->render(request, scratch).size() < 200'000);
}

TEST_CASE("a faulty template is refused at load, with the nearest name") {
  const Texts causes{
      {"{{ remote_adr }}", "did you mean \"remote_addr\""},
      {"{{ jwt.sub }}", "unknown variable \"jwt.sub\""},
      {"{{ device | downcas }}", "did you mean \"downcase\""},
      {"{{ device | replace: 'a' }}", "takes 2 arguments"},
      {"{{ device | slice: 'a' }}", "whole number"},
      {"{{ device | split: '@' }}", "first or last"},
      {"{{ headers[User-Agent] }}", "headers['Name']"},
      {"{{ device", "{{ has no }} after it"},
      {"{{ device | ", "{{ has no }} after it"},
      {"{{ device realm }}", "expected | or }} at \"realm }}\""},
      {"{{ device | append: '}}'", "{{ has no }} after it"},
      {"{{- device -}}", "leave out the hyphens"},
      {"{{-device}}", "leave out the hyphens"},
      {"{{ device-}}", "leave out the hyphens"},
      {"{{ device | upcase -}}", "leave out the hyphens"},
      {"{ device }}", "no {{"},
      {"{{ }}", "expected a variable"},
      {"{% if x %}", "not supported"},
  };
  for (const auto& entry : causes) {
    CAPTURE(entry.first);
    CHECK(Template::compile(entry.first).error().contains(entry.second));
  }
}

TEST_CASE("a key is forgeable when it reads anything but the packet's own source") {
  const auto forgeable = [](const char* text) { return Template::compile(text)->is_forgeable(); };
  CHECK_FALSE(forgeable("all"));
  CHECK_FALSE(forgeable("{{ remote_addr }}{{ transport }}"));
  CHECK(forgeable("{{ device }}"));
  CHECK(forgeable("{{ headers['From'] }}"));
  CHECK(forgeable("{{ remote_addr | append: realm }}"));
}

TEST_CASE("conditions are joined by and, or by or") {
  const std::string when = R"(when = [{ left = "{{ method }}", op = "!=", right = "REGISTER" },
                                      { left = "{{ host }}", op = "==", right = "{{ realm }}" },
                                      { left = "{{ uri.user }}", op = "matches", right = '^(00|\+)' }])";
  const Rule every = rule_of(kHourlyRule + when);
  const Rule some = rule_of(kHourlyRule + when + "\ncombine_op = 'or'");
  FakeRequest request;
  Scratch scratch;
  CHECK(every.applies(request, scratch));
  request.values[Variable::uri_user] = "100";
  CHECK_FALSE(every.applies(request, scratch));
  CHECK(some.applies(request, scratch));
  request.values[Variable::method] = "REGISTER";
  request.values[Variable::realm] = "other.example";
  CHECK_FALSE(some.applies(request, scratch));
  CHECK(rule_of(kHourlyRule).applies(request, scratch));
}

TEST_CASE("each algorithm has its own parameters") {
  CHECK(rule_of(kHourlyRule).window == 1h);
  CHECK(rule_of("algorithm = 'leaky_bucket'\nrate = 0.5\nkey = 'k'").rate == 0.5);
  CHECK(rule_of("algorithm = 'connections'\nconn = 4\ndelay = 0.5\nkey = 'k'").delay == 500ms);
  CHECK(faults_of_rule(kHourlyRule + std::string{"rate = 1"}) ==
        "rules/r.toml:5: rate: has no meaning for fixed_window");
  CHECK(faults_of_rule("algorithm = 'connections'\nkey = 'k'") ==
        "rules/r.toml:1: conn: is required");
  CHECK(
      faults_of_rule(kHourlyRule + std::string{"[[when]]\nleft = 'a'\nop = 'matches'\nright = '['"})
          .starts_with("rules/r.toml:8: when.0.right: "));
}

TEST_CASE("a rule keeps its fingerprint when only its count changes") {
  const auto fingerprint = [](const char* count, const char* key) {
    return rule_of(fmt::format("algorithm = 'fixed_window'\nwindow = 9\ncount = {}\nkey = '{}'",
                               count, key))
        .fingerprint;
  };
  CHECK(fingerprint("1", "a") == fingerprint("2", "a"));
  CHECK(fingerprint("1", "a") != fingerprint("1", "b"));
}

TEST_CASE("a tier's capacity comes from the action, else the default, else is unlimited") {
  const auto snapshot = valid(load_texts("", {{"system.toml", R"([tiers]
    default_capacities = [100, 200]
    by_action = [{ tier = 0, limit_per_hour = 0, actions = ["invite"] },
                 { tier = 1, limit_per_hour = -1, actions = ["REGISTER"] }])"}}));
  const Tiers& tiers = snapshot->tiers();
  CHECK(tiers.capacity(0, "OPTIONS") == 100);
  CHECK(tiers.capacity(1, "INVITE") == 200);
  CHECK(tiers.capacity(2, "INVITE") == kUnlimited);
  CHECK(tiers.capacity(0, "INVITE") == 0);
  CHECK(tiers.capacity(1, "REGISTER") == kUnlimited);
}

TEST_CASE("/check must be able to tell a rule from a named limit") {
  CHECK(faults(load_texts(
                   "", {{"rules/x.toml", kHourlyRule}, {"named/x.toml", "limit = 1\nperiod = 1"}}))
            .contains("both a rule and a named limit"));
}

}  // namespace sipsieve::config::testing
