#include <fstream>
#include <thread>

#include "fake_host.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::api {
namespace {

TEST_CASE("a token is stored hashed, for its owner's eyes only") {
  const AuthorizerFixture fixture;
  const std::string stored = config::read_text_file(fixture.tokens.path()).value();
  CHECK_FALSE(stored.contains(fixture.secret.substr(fixture.secret.size() - 32)));
  CHECK(fixture.tokens.list().value().at(0).digest == http::sha256(fixture.secret));
  using std::filesystem::perms;
  CHECK(status(fixture.tokens.path()).permissions() == (perms::owner_read | perms::owner_write));
}

TEST_CASE("token names are plain and taken once") {
  const AuthorizerFixture fixture;
  CHECK(fixture.tokens.create("root", Role::reader).error().contains("exists"));
  for (const char* name : {"", "two words", "line\nbreak", "\xff"}) {
    CHECK(fixture.tokens.create(name, Role::reader).error().contains("no token name"));
  }
  CHECK(fixture.tokens.create("tenant", Role::reader, "../x").error().contains("no account id"));
  CHECK(fixture.tokens.revoke("nobody").error() == "no token is named \"nobody\"");
  CHECK(fixture.tokens.list()->size() == 1);
}

TEST_CASE("tokens made side by side are all kept") {
  const FakeHost host;
  {
    std::vector<std::jthread> makers(8);
    for (int i = 0; auto& maker : makers) {
      maker = std::jthread(
          [&, n = i++] { CHECK(host.tokens.create(std::to_string(n), Role::reader)); });
    }
  }
  CHECK(host.tokens.list()->size() == 8);
}

TEST_CASE("the token file is capped") {
  const FakeHost host;
  const nlohmann::json token{{"name", "old"}, {"role", "reader"}, {"sha256", std::string(64, '0')}};
  std::ofstream{host.tokens.path()}
      << nlohmann::json{{"tokens", nlohmann::json(http::TokenFile::kMaxTokens, token)}};
  CHECK(host.tokens.create("new", Role::reader).error() == "there are 10000 tokens already");
}

TEST_CASE("a token counts from its making to its revoking, in either header") {
  AuthorizerFixture fixture;
  CHECK(fixture.admit("GET /v2/accounts").status == 200);
  fixture.header = "authorization";
  fixture.secret = "bearer " + fixture.tokens.create("later", Role::reader).value();
  CHECK(fixture.admit("GET /v2/accounts").status == 200);
  REQUIRE(fixture.tokens.revoke("later"));
  CHECK(json_of(fixture.admit("GET /v2/accounts"))["message"] == "invalid_credentials");
}

TEST_CASE("a damaged token file admits nobody, and is not written over") {
  AuthorizerFixture fixture;
  CHECK(fixture.admit("GET /v2/accounts").status == 200);
  std::ofstream{fixture.tokens.path()} << "{\"tokens\": [";
  CHECK(fixture.admit("GET /v2/accounts").status == 401);
  CHECK(fixture.tokens.create("new", Role::admin).error().contains("damaged"));
}

TEST_CASE("without a token there is only the page, and no word on which routes exist") {
  AuthorizerFixture fixture;
  fixture.secret = "";
  CHECK(fixture.admit("GET /").status == 200);
  for (const char* line : {"GET /v2/accounts", "POST /check", "GET /nowhere", "TRACE /limits"}) {
    CHECK(fixture.admit(line).status == 401);
  }
}

TEST_CASE("a reader changes nothing") {
  AuthorizerFixture fixture{"[api]\ntoken_costs = 0"};
  fixture.secret = fixture.tokens.create("reader", Role::reader).value();
  for (const Router::RouteEntry& entry : fixture.router.entries()) {
    const Route& route = entry.route;
    CAPTURE(route.path);
    const bool allowed = route.method == "GET" || route.path == "/check";
    CHECK(fixture.admit(route.method + ' ' + route.path).status == (allowed ? 200 : 403));
  }
}

TEST_CASE("a confined token reaches its own account alone") {
  AuthorizerFixture fixture;
  fixture.secret = fixture.tokens.create("tenant", Role::admin, "acme").value();
  CHECK(fixture.admit("POST /v2/accounts/acme/rate_limits").status == 200);
  CHECK(fixture.admit("PUT /v2/accounts/acme/devices").status == 200);
  for (const char* line :
       {"GET /v2/accounts/other/rate_limits", "GET /v2/accounts/acme%2f..%2fother",
        "GET /v2/accounts/ACME", "POST /v2/accounts/acme", "PUT /v2/accounts",
        "GET /v2/system_configs/frontier", "POST /check"}) {
    CHECK(json_of(fixture.admit(line))["message"] == "forbidden");
  }
}

TEST_CASE("a wrong path is 404, and a wrong method is told the right ones") {
  AuthorizerFixture fixture;
  CHECK(fixture.admit("GET /v2/accounts/acme/rate_limits/").status == 200);
  CHECK(fixture.admit("GET /v2/accounts//rate_limits").status == 404);
  const Response refused = fixture.admit("PUT /v2/accounts/acme/rate_limits");
  CHECK(refused.status == 405);
  CHECK(header_of(refused, "Allow") == "GET, POST, DELETE");
}

}  // namespace
}  // namespace sipsieve::api
