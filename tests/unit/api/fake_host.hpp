#pragma once

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>
#include <string>

#include "api/document_routes.hpp"
#include "http/access/authorizer.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/read/load.hpp"

namespace sipsieve::api {

struct ScratchFolder {
  ScratchFolder() {
    std::string name = std::filesystem::temp_directory_path() / "sipsieve-XXXXXX";
    REQUIRE(::mkdtemp(name.data()) != nullptr);
    path = name;
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path;
};

using TestDocuments = std::map<std::string, std::string>;

// Stands in for the daemon, with a clock that tests move.
struct FakeHost : Host, Checker {
  explicit FakeHost(std::string_view settings = "", const TestDocuments& documents = {}) {
    const auto loaded = config::load_texts(
        fmt::format("state_dir = '{0}'\nlimits_dir = '{0}'\ncontrol_socket = '{0}/socket'\n{1}",
                    folder.path.string(), settings),
        documents);
    REQUIRE_MESSAGE(loaded, to_string(loaded.error()));
    current = *loaded;
  }

  config::SnapshotPtr snapshot() const override { return current; }
  config::Edited edit(std::string_view document, const config::EditFunction& change) override {
    config::Edited edited = change(*current);
    if (edited) CHECK(edited->document == document);
    return edited;
  }
  std::vector<policy::TierBucket> tier_buckets() override { return {}; }

  void check(const LimitQuestion& question, Done done) override {
    done(named.check(question, now));
  }
  void check(const RuleQuestion& question, Done done) override {
    done(rules.check(question, now, now.time_since_epoch()));
  }
  void forget(std::string_view limit_id) override { named.forget(limit_id); }

  ScratchFolder folder;
  http::TokenFile tokens{folder.path};
  config::SnapshotPtr current;
  Instant now{1000h};
  NamedBuckets named{64};
  RuleBuckets rules{64};
};

// The real routes behind an authorizer, and one client before it.
struct AuthorizerFixture : FakeHost {
  explicit AuthorizerFixture(std::string_view settings = "", const TestDocuments& documents = {})
      : FakeHost(settings, documents) {
    add_check_routes(router, *this, *this);
    add_account_routes(router, *this);
    add_limit_routes(router, *this);
    add_page_routes(router);
  }

  // A refusal, or a bare 200 for a request that may go on.
  Response admit(std::string_view line) {
    Request request{.method = std::string{line.substr(0, line.find(' '))},
                    .path = std::string{line.substr(line.find(' ') + 1)},
                    .headers = {{header, secret}}};
    const auto entry = authorizer.admit(request, peer, now);
    return entry ? Response{} : entry.error();
  }

  // How many such requests come before a 429, up to 1,000.
  int passes(std::string_view line) {
    int count = 0;
    while (count < 1000 && admit(line).status != 429) ++count;
    return count;
  }

  void comes_from(std::string_view address) { peer = *net::parse_address(address); }

  Router router;
  http::Authorizer authorizer{router, [this] { return current; }};
  http::Peer peer = *net::parse_address("192.0.2.1");
  std::string header = "X-Auth-Token";
  std::string secret = tokens.create("root", Role::admin).value();
};

inline nlohmann::json json_of(const Response& response) {
  return nlohmann::json::parse(response.body);
}

inline std::string header_of(const Response& response, std::string_view name) {
  return std::string{Request{.headers = response.headers}.header(name).value_or("")};
}

}  // namespace sipsieve::api
