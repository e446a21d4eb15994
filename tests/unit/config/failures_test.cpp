#include <doctest/doctest.h>

#include "editing.hpp"

namespace sipsieve::config::testing {
namespace {

const std::string kAcmeRealms = "realms = ['acme.example']\n";

std::string failure_faults(const std::string& keys) {
  const Etc etc{{{"system.toml", "[failures]\n" + keys}}};
  return faults(load(etc.settings_file()));
}

TEST_CASE("without a failures section nothing is in force") {
  const SnapshotPtr snapshot = Etc{{{"accounts/acme.toml", kAcmeRealms}}}.load();
  CHECK(snapshot->failure_limits(nullptr) == nullptr);
  CHECK(snapshot->failure_limits(snapshot->find_account_by_id("acme")) == nullptr);
}

TEST_CASE("an empty failures section turns on the built-in values") {
  const SnapshotPtr snapshot = Etc{{{"system.toml", "[failures]\n"}}}.load();
  REQUIRE(snapshot->failure_limits(nullptr) != nullptr);
  CHECK(*snapshot->failure_limits(nullptr) == FailureLimits{});
  CHECK_FALSE(snapshot->origin(FailureKey::probes, nullptr));
}

TEST_CASE("an account overrides failures key by key") {
  const Etc etc{{{"system.toml", "[failures]\nprobes = 7\nuser_agents = [' SipVicious ']\n"},
                 {"accounts/acme.toml", kAcmeRealms + "[failures]\nwrong_passwords = 'unlimited'\n"
                                                      "durations = ['1m', '2h']\n"},
                 {"accounts/bare.toml", "realms = ['bare.example']\n"}}};
  const SnapshotPtr snapshot = etc.load();
  const Account* acme = snapshot->find_account_by_id("acme");
  CHECK(*snapshot->failure_limits(acme) == FailureLimits{.wrong_passwords = kUnlimited,
                                                         .probes = 7,
                                                         .durations = {1min, 2h},
                                                         .user_agents = {"sipvicious"}});
  CHECK(snapshot->failure_limits(snapshot->find_account_by_id("bare")) ==
        snapshot->failure_limits(nullptr));
  CHECK(snapshot->origin(FailureKey::durations, acme)->line == 4);
  CHECK(snapshot->origin(FailureKey::probes, acme)->file.ends_with("system.toml"));

  SUBCASE("and follows a change of the system's") {
    const Edited edit = put_document(*snapshot, "system.toml", "[failures]\nprobes = 9\n");
    REQUIRE(edit);
    CHECK(edit->snapshot->failure_limits(edit->snapshot->find_account_by_id("acme"))->probes == 9);
  }
}

TEST_CASE("an account can turn failures on for its realms alone") {
  const SnapshotPtr snapshot =
      Etc{{{"accounts/acme.toml", kAcmeRealms + "[failures]\nprobes = 3\n"}}}.load();
  CHECK(snapshot->failure_limits(nullptr) == nullptr);
  CHECK(*snapshot->failure_limits(snapshot->find_account_by_id("acme")) ==
        FailureLimits{.probes = 3});
}

TEST_CASE("a bad failures key is named with what it takes") {
  CHECK(failure_faults("wrong_passwords = 200\nprobes = -1").empty());
  for (const auto& [keys, words] : Texts{{"wrong_passwords = 0", "from 1 to 200"},
                                         {"probes = 201", "from 1 to 200"},
                                         {"within = '8d'", "at most"},
                                         {"within = 0", "at least"},
                                         {"durations = []", "at least one"},
                                         {"durations = ['1h', '1m']", "shortest to the longest"},
                                         {"user_agents = ['']", "3 to 100"},
                                         {"wrong_password = 5", "wrong_passwords"}}) {
    CHECK_MESSAGE(failure_faults(keys).contains(words), keys);
  }
}

}  // namespace
}  // namespace sipsieve::config::testing
