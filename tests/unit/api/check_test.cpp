#include "fake_host.hpp"
#include "sipsieve/api/http_types.hpp"

namespace sipsieve::api {
namespace {

using Numbers = std::vector<double>;
constexpr double kRefused = -1;

struct CheckFixture : AuthorizerFixture {
  CheckFixture(const char* document, const std::string& text)
      : AuthorizerFixture("", {{document, text}}) {}
  explicit CheckFixture(const std::string& rule)
      : CheckFixture("rules/it.toml", "key = '{{ device }}'\n" + rule) {}

  Response post(const std::string& body) {
    Response response;
    const Request request{.body = body};
    router.find("POST", "/check").entry->handler(request, [&](Response r) {
      response = std::move(r);
    });
    return response;
  }

  // One member of each of so many answers.
  Numbers ask(int times, const char* member,
              const nlohmann::json& more = nlohmann::json::object()) {
    nlohmann::json body{{"limit_id", "it"}, {"client_id", "alice"}};
    body.update(more);
    Numbers numbers(times);
    for (double& number : numbers) {
      const nlohmann::json answer = json_of(post(body.dump()));
      number = answer.at("allowed") == true ? answer.at(member).get<double>() : kRefused;
    }
    return numbers;
  }
};

CheckFixture six_a_minute() { return {"named/it.toml", "limit = 6\nperiod = 60"}; }

TEST_CASE("SONATA's vector: 6 in 60 s") {
  CheckFixture asker = six_a_minute();
  CHECK(asker.ask(7, "remaining") == Numbers{5, 4, 3, 2, 1, 0, kRefused});
  asker.now += 9s;
  CHECK(asker.ask(1, "remaining") == Numbers{kRefused});
  asker.now += 1s;
  CHECK(asker.ask(1, "remaining") == Numbers{0});
  asker.now += 30s;
  CHECK(asker.ask(1, "remaining") == Numbers{2});
  CHECK(asker.ask(1, "remaining", {{"client_id", "bob"}}) == Numbers{5});
}

TEST_CASE("a malformed check names its bad field and spends nothing") {
  CheckFixture asker = six_a_minute();
  const std::map<std::string, std::string> faults{
      {"", "body"},
      {"[]", "limit_id"},
      {R"({"client_id": "alice"})", "limit_id"},
      {R"({"limit_id": "other", "client_id": "alice"})", "limit_id"},
      {R"({"limit_id": "it", "client_id": "a b"})", "client_id"},
      {R"({"limit_id": "it", "client_id": ""})", "client_id"},
      {R"({"limit_id": "it", "client_id": 7})", "client_id"},
      {R"({"limit_id": "it", "client_id": "alice", "release": true})", "release"}};
  for (const auto& [body, field] : faults) {
    const Response response = asker.post(body);
    CHECK(response.status == 400);
    CHECK(json_of(response)["data"].contains(field));
  }
  CHECK(asker.ask(1, "remaining") == Numbers{5});
}

TEST_CASE("a forgotten limit loses its buckets, and no other does") {
  NamedBuckets buckets;
  const auto remaining = [&](const char* id) {
    return buckets.check({id, "alice", 6, 60s}, {}).remaining;
  };
  CHECK(remaining("a") + remaining("b") == 10);
  buckets.forget("a");
  CHECK(remaining("a") == 5);
  CHECK(remaining("b") == 4);
}

TEST_CASE("at the cap, new clients do not reset one that is over its limit") {
  const auto check_cap = [](CheckFixture& asker) {
    CHECK(asker.ask(7, "remaining").back() == kRefused);
    for (int i = 0; i < 300; ++i) asker.ask(1, "remaining", {{"client_id", std::to_string(i)}});
    CHECK(asker.named.size() + asker.rules.size() == 64);
    CHECK(asker.ask(1, "remaining") == Numbers{kRefused});
  };
  CheckFixture named = six_a_minute();
  check_cap(named);
  CheckFixture rule{"algorithm = 'fixed_window'\ncount = 6\nwindow = '1h'"};
  check_cap(rule);
}

TEST_CASE("APIcast's leaky bucket vectors, with their delays") {
  const auto delays = [](int burst, int times) {
    return CheckFixture{fmt::format("algorithm = 'leaky_bucket'\nrate = 2\nburst = {}", burst)}.ask(
        times, "delay");
  };
  CHECK(delays(10, 3) == Numbers{0, 0.5, 1});
  CHECK(delays(0, 2) == Numbers{0, kRefused});
  CHECK(delays(1, 3) == Numbers{0, 0.5, kRefused});
  CHECK(delays(2, 4) == Numbers{0, 0.5, 1, kRefused});
}

TEST_CASE("APIcast's connections vector") {
  CheckFixture asker{"algorithm = 'connections'\nconn = 2\nburst = 8\ndelay = 1"};
  CHECK(asker.ask(11, "delay") == Numbers{0, 0, 1, 1, 2, 2, 3, 3, 4, 4, kRefused});
}

TEST_CASE("a slot is held until it is released or times out") {
  CheckFixture asker{"algorithm = 'connections'\nconn = 2"};
  CHECK(asker.ask(3, "remaining", {{"call_id", "a"}}) == Numbers{1, 1, 1});
  CHECK(asker.ask(2, "remaining") == Numbers{0, kRefused});
  CHECK(asker.ask(2, "remaining", {{"call_id", "a"}, {"release", true}}) == Numbers{1, 1});
  CHECK(asker.ask(2, "remaining", {{"release", true}}) == Numbers{2, 2});
  CHECK(asker.ask(3, "remaining") == Numbers{1, 0, kRefused});
  asker.now += 4h;
  CHECK(asker.ask(1, "remaining") == Numbers{1});
}

TEST_CASE("past the cap on slots, calls are allowed and hold none") {
  CheckFixture asker{"algorithm = 'connections'\nconn = 100"};
  CHECK(asker.ask(200, "remaining").back() == 100 - 64 - 1);
}

TEST_CASE("a fixed window turns with the clock, and keeps accounts apart") {
  CheckFixture asker{"algorithm = 'fixed_window'\ncount = 2\nwindow = '1h'\nscope = 'account'"};
  asker.now += 59min;
  CHECK(asker.ask(3, "remaining") == Numbers{1, 0, kRefused});
  CHECK(asker.ask(1, "remaining", {{"account", "acme"}}) == Numbers{1});
  asker.now += 1min;
  CHECK(asker.ask(1, "remaining") == Numbers{1});
}

TEST_CASE("a rule that only logs refuses nobody") {
  CheckFixture asker{
      "algorithm = 'fixed_window'\ncount = 1\nwindow = '1h'\nerror_handling = 'log'"};
  CHECK(asker.ask(3, "remaining") == Numbers{0, 0, 0});
}

}  // namespace
}  // namespace sipsieve::api
