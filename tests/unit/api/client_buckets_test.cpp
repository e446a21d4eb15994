#include "sipsieve/api/http_types.hpp"
#include "unit/api/fake_host.hpp"

namespace sipsieve::api {
namespace {

constexpr std::string_view kCallflows = "GET /v2/accounts/acme/callflows";
constexpr std::string_view kQuickcall = "GET /v2/accounts/acme/devices/desk/quickcall/5551234";

// How many such requests a new bucket of 100 lets through.
int passes_with(std::string_view costs, std::string_view line) {
  return AuthorizerFixture{fmt::format("[api]\ntoken_costs = {}", costs)}.passes(line);
}

// Checks that each key decides once all the keys before it are gone.
void check_lookup_order(const http::CostNames& names,
                        const std::vector<std::vector<std::string>>& keys) {
  config::TokenCosts costs;
  for (std::uint32_t i = 0; i < keys.size(); ++i) costs.by_path[keys[i]] = 10 + i;
  for (std::uint32_t i = 0; i < keys.size(); ++i) {
    CHECK(cost_of(costs, names) == 10 + i);
    costs.by_path.erase(keys[i]);
  }
  CHECK(cost_of(costs, names) == 1);
}

TEST_CASE("a default bucket passes 100, none at 0.9 s and 10 at 1.0 s") {
  AuthorizerFixture fixture;
  CHECK(fixture.passes(kCallflows) == 100);
  fixture.now += 900ms;
  CHECK(fixture.passes(kCallflows) == 0);
  fixture.now += 100ms;
  CHECK(fixture.passes(kCallflows) == 10);
}

TEST_CASE("Crossbar's sample costs") {
  SUBCASE("one cost for an endpoint") {
    CHECK(passes_with("{ callflows = 2 }", kCallflows) == 50);
    CHECK(passes_with("{ callflows = 2 }", "GET /v2/accounts/acme/devices") == 100);
  }
  SUBCASE("a cost for each method") {
    const auto* costs = "{ callflows = { GET = 1, PUT = 5, POST = 5, DELETE = 1 } }";
    CHECK(passes_with(costs, "GET /v2/accounts/acme/callflows") == 100);
    CHECK(passes_with(costs, "PUT /v2/accounts/acme/callflows") == 20);
    CHECK(passes_with(costs, "POST /v2/accounts/acme/callflows") == 20);
    CHECK(passes_with(costs, "DELETE /v2/accounts/acme/callflows") == 100);
  }
  SUBCASE("one cost for an account") {
    CHECK(passes_with("{ acme = 2 }", kCallflows) == 50);
    CHECK(passes_with("{ acme = 2 }", "GET /v2/accounts/other/callflows") == 100);
  }
  SUBCASE("an account's cost for an endpoint") {
    CHECK(passes_with("{ acme = { callflows = 10 } }", kCallflows) == 10);
    CHECK(passes_with("{ acme = { callflows = 10 } }", "GET /v2/accounts/acme/devices") == 100);
  }
  SUBCASE("off") { CHECK(passes_with("0", kCallflows) == 1000); }
  SUBCASE("flat") {
    CHECK(passes_with("1", kCallflows) == 100);
    CHECK(passes_with("4", kCallflows) == 25);
  }
  SUBCASE("an action") {
    CHECK(passes_with("{ devices = { quickcall = 20 } }", kQuickcall) == 5);
    CHECK(passes_with("{ devices = { quickcall = 20 } }", "GET /v2/accounts/acme/devices/desk") ==
          100);
  }
}

TEST_CASE("costs are looked up in Crossbar's order") {
  check_lookup_order({"acme", "callflows", "GET"}, {{"acme", "callflows", "GET"},
                                                    {"acme", "callflows"},
                                                    {"acme"},
                                                    {"callflows", "GET"},
                                                    {"callflows"}});
  check_lookup_order({"", "blocks", "GET"}, {{"blocks", "GET"}, {"blocks"}});
  check_lookup_order({"acme", "devices", "GET", "quickcall"},
                     {{"acme", "devices", "GET", "quickcall"},
                      {"acme", "devices", "quickcall"},
                      {"acme", "quickcall"},
                      {"devices", "GET", "quickcall"},
                      {"devices", "quickcall"},
                      {"acme"},
                      {"devices"}});
}

TEST_CASE("a negative cost is passed over, and 0 is free") {
  CHECK(passes_with("{ acme = -1, callflows = 5 }", kCallflows) == 20);
  CHECK(passes_with("{ acme = 0, callflows = 5 }", kCallflows) == 1000);
}

TEST_CASE("a device's rate_limits are an action of devices, and an endpoint too") {
  const auto* line = "GET /v2/accounts/acme/devices/desk/rate_limits";
  CHECK(passes_with("{ devices = { rate_limits = 20 }, rate_limits = 2 }", line) == 5);
  CHECK(passes_with("{ rate_limits = 2 }", line) == 50);
  CHECK(passes_with("{ devices = { rate_limits = 20 } }", "GET /v2/accounts/acme/rate_limits") ==
        100);
}

TEST_CASE("/check costs nothing unless a cost names it") {
  CHECK(passes_with("5", "POST /check") == 1000);
  CHECK(passes_with("{ check = 5 }", "POST /check") == 20);
}

TEST_CASE("each address and account has a bucket, and the control socket has none") {
  AuthorizerFixture fixture;
  CHECK(fixture.passes(kCallflows) == 100);
  CHECK(fixture.passes("GET /v2/accounts/acme/rate_limits") == 0);
  CHECK(fixture.passes("GET /v2/accounts/other/rate_limits") == 100);
  CHECK(fixture.passes("GET /v2/accounts") == 100);
  fixture.comes_from("2001:db8::1");
  CHECK(fixture.passes(kCallflows) == 100);
  fixture.comes_from("2001:db8::2");
  CHECK(fixture.passes(kCallflows) == 0);
  fixture.peer = uid_t{0};
  CHECK(fixture.passes(kCallflows) == 1000);
}

TEST_CASE("a 429 says when there will be enough, and costs nothing") {
  AuthorizerFixture fixture{
      "[api]\ntoken_costs = 5\n[api.token_buckets]\n"
      "max_bucket_tokens = 10\ntokens_fill_rate = 2\ntokens_fill_time = 'minute'"};
  CHECK(fixture.passes(kCallflows) == 2);
  fixture.now += 500ms;
  const Response refused = fixture.admit(kCallflows);
  CHECK(header_of(refused, "Retry-After") == "180");
  CHECK(json_of(refused)["message"] == "too_many_requests");
  CHECK(json_of(refused)["error"] == "429");
  fixture.now += 179s;
  CHECK(fixture.passes(kCallflows) == 0);
  fixture.now += 1s;
  CHECK(fixture.passes(kCallflows) == 1);
}

TEST_CASE("failed logins cost tokens, whatever account or free route they name") {
  AuthorizerFixture fixture;
  fixture.secret = "a guess";
  for (int i = 0; i < 50; ++i)
    CHECK(fixture.admit(fmt::format("GET /v2/accounts/a{}", i)).status == 401);
  CHECK(fixture.passes("POST /check") == 50);
  CHECK(fixture.passes("GET /v2/accounts/yet-another") == 0);
}

TEST_CASE("at the cap, new clients do not refill an empty bucket") {
  http::ClientBuckets buckets{32};
  const auto take = [&](std::uint32_t client, std::uint32_t cost) {
    return buckets.take({}, net::Address::v4(client), "acme", cost, Instant{}).allowed;
  };
  CHECK(take(0, 100));
  for (std::uint32_t client = 1; client < 1000; ++client) CHECK(take(client, 1));
  CHECK(buckets.size() == 32);
  CHECK_FALSE(take(0, 1));
}

}  // namespace
}  // namespace sipsieve::api
