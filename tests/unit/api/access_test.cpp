#include <fstream>
#include <thread>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "stage.hpp"

namespace sipsieve::api {
namespace {

TEST_CASE("a token is stored hashed, for its owner's eyes only") {
  const Door door;
  const std::string stored = config::read_text_file(door.tokens.path()).value();
  CHECK_FALSE(stored.contains(door.secret.substr(door.secret.size() - 32)));
  CHECK(door.tokens.list().value().at(0).digest == http::sha256(door.secret));
  using std::filesystem::perms;
  CHECK(status(door.tokens.path()).permissions() == (perms::owner_read | perms::owner_write));
}

TEST_CASE("token names are plain and taken once") {
  const Door door;
  CHECK(door.tokens.create("root", Role::reader).error().contains("exists"));
  for (const char* name : {"", "two words", "line\nbreak", "\xff"}) {
    CHECK(door.tokens.create(name, Role::reader).error().contains("no token name"));
  }
  CHECK(door.tokens.create("tenant", Role::reader, "../x").error().contains("no account id"));
  CHECK(door.tokens.revoke("nobody").error() == "no token is named \"nobody\"");
  CHECK(door.tokens.list()->size() == 1);
}

TEST_CASE("tokens made side by side are all kept") {
  const Stage stage;
  {
    std::vector<std::jthread> makers(8);
    for (int i = 0; auto& maker : makers) {
      maker = std::jthread(
          [&, n = i++] { CHECK(stage.tokens.create(std::to_string(n), Role::reader)); });
    }
  }
  CHECK(stage.tokens.list()->size() == 8);
}

TEST_CASE("the token file is capped") {
  const Stage stage;
  const nlohmann::json token{{"name", "old"}, {"role", "reader"}, {"sha256", std::string(64, '0')}};
  std::ofstream{stage.tokens.path()}
      << nlohmann::json{{"tokens", nlohmann::json(http::TokenFile::kMaxTokens, token)}};
  CHECK(stage.tokens.create("new", Role::reader).error() == "there are 10000 tokens already");
}

TEST_CASE("a token counts from its making to its revoking, in either header") {
  Door door;
  CHECK(door.knock("GET /v2/accounts").status == 200);
  door.header = "authorization";
  door.secret = "bearer " + door.tokens.create("later", Role::reader).value();
  CHECK(door.knock("GET /v2/accounts").status == 200);
  REQUIRE(door.tokens.revoke("later"));
  CHECK(json_of(door.knock("GET /v2/accounts"))["message"] == "invalid_credentials");
}

TEST_CASE("a damaged token file admits nobody, and is not written over") {
  Door door;
  CHECK(door.knock("GET /v2/accounts").status == 200);
  std::ofstream{door.tokens.path()} << "{\"tokens\": [";
  CHECK(door.knock("GET /v2/accounts").status == 401);
  CHECK(door.tokens.create("new", Role::admin).error().contains("damaged"));
}

TEST_CASE("without a token there is only the page, and no word on which routes exist") {
  Door door;
  door.secret = "";
  CHECK(door.knock("GET /").status == 200);
  for (const char* line : {"GET /v2/accounts", "POST /check", "GET /nowhere", "TRACE /limits"}) {
    CHECK(door.knock(line).status == 401);
  }
}

TEST_CASE("a reader changes nothing") {
  Door door{"[api]\ntoken_costs = 0"};
  door.secret = door.tokens.create("reader", Role::reader).value();
  for (const Router::Entry& entry : door.router.entries()) {
    const Route& route = entry.route;
    CAPTURE(route.path);
    const bool allowed = route.method == "GET" || route.path == "/check";
    CHECK(door.knock(route.method + ' ' + route.path).status == (allowed ? 200 : 403));
  }
}

TEST_CASE("a confined token reaches its own account alone") {
  Door door;
  door.secret = door.tokens.create("tenant", Role::admin, "acme").value();
  CHECK(door.knock("POST /v2/accounts/acme/rate_limits").status == 200);
  CHECK(door.knock("PUT /v2/accounts/acme/devices").status == 200);
  for (const char* line :
       {"GET /v2/accounts/other/rate_limits", "GET /v2/accounts/acme%2f..%2fother",
        "GET /v2/accounts/ACME", "POST /v2/accounts/acme", "PUT /v2/accounts",
        "GET /v2/system_configs/frontier", "POST /check"}) {
    CHECK(json_of(door.knock(line))["message"] == "forbidden");
  }
}

TEST_CASE("a wrong path is 404, and a wrong method is told the right ones") {
  Door door;
  CHECK(door.knock("GET /v2/accounts/acme/rate_limits/").status == 200);
  CHECK(door.knock("GET /v2/accounts//rate_limits").status == 404);
  const Response refused = door.knock("PUT /v2/accounts/acme/rate_limits");
  CHECK(refused.status == 405);
  CHECK(header_of(refused, "Allow") == "GET, POST, DELETE");
}

}  // namespace
}  // namespace sipsieve::api
