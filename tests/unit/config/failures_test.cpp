#include <doctest/doctest.h>

#include "editing.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/config/edit/masking.hpp"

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

TEST_CASE("an edit of failures keeps comments, and other edits keep failures") {
  Editing folder{kAcmeRealms +
                 "\n# for the hotel\n[failures]\nprobes = 3  # few\nwithin = '1 hour'\n"};
  folder.accept(set_failures(*folder.current, folder.acme,
                             parsed(R"({"probes": 4, "within": 3600, "user_agents": []})")));
  const std::string edited = kAcmeRealms +
                             "\n# for the hotel\n[failures]\nprobes = 4  # few\nwithin = '1 hour'\n"
                             "user_agents = []\n";
  CHECK(folder.text() == edited);
  CHECK(failures_json(folder.account(), nullptr) ==
        parsed(R"({"probes": 4, "within": "1h", "user_agents": []})"));

  folder.accept(set_rate_limits(*folder.current, folder.acme, parsed("{}")));
  folder.accept(update(*folder.current, folder.acme, parsed(R"({"name": null})")));
  CHECK(folder.text() == edited);

  const Edited bad = set_failures(*folder.current, folder.acme, parsed(R"({"probes": 0})"));
  CHECK(bad.error().fields.contains("probes"));
  folder.accept(set_failures(*folder.current, folder.acme, parsed("{}")));
  CHECK_FALSE(folder.account().stored_failures);
  CHECK(folder.text().contains("# for the hotel"));
}

TEST_CASE("the system's limits carry failures, and leave them alone unless they are given") {
  Editing folder;
  const auto limits = parsed(R"({"failures": {"wrong_passwords": -1, "durations": ["5m"]}})");
  folder.accept(set_system_limits(*folder.current, limits));
  CHECK(system_limits_json(*folder.current) == limits);
  folder.accept(
      set_system_limits(*folder.current, parsed(R"({"source": {"per_second": {"invites": 1}}})")));
  CHECK(system_failures_json(*folder.current) == limits["failures"]);
  folder.accept(set_system_failures(*folder.current, parsed("{}")));
  CHECK(folder.current->failure_limits(nullptr) == nullptr);
}

TEST_CASE("an empty section reads as on, and can be removed") {
  Editing folder;
  folder.accept(put_document(*folder.current, "system.toml", "[failures]\n"));
  CHECK(system_failures_json(*folder.current)["probes"] == 10);
  folder.accept(set_system_failures(*folder.current, parsed("{}")));
  CHECK(folder.current->failure_limits(nullptr) == nullptr);
}

TEST_CASE("a masked document has no failures, and unmasks to the same bytes") {
  const std::string limit = "[source.per_second]\ninvites = 7\n";
  for (const std::string& plain :
       {limit + "[failures] # on\nprobes = 3\n\n# these\nuser_agents = [\n 'abc',\n]",
        "[failures]\n" + limit, "failures.probes = 3\nfailures.within = 5\n" + limit,
        "  'failures' = { probes = 3 }\n" + limit}) {
    for (const std::string& text : {plain, with_line_ends(plain, "\r\n")}) {
      const std::string masked = mask_new_tables(text);
      const SnapshotPtr snapshot = valid(load_texts("", {{"system.toml", masked}}));
      CHECK(snapshot->failure_limits(nullptr) == nullptr);
      CHECK(snapshot->system_limits(Scope::source).allowed[kInvitesASecond] == 7);
      CHECK(unmask_new_tables(masked) == text);
    }
  }
  const std::string tenant = mask_new_tables(
      "[tenant.device.per_second]\ninvites = 7\n[devices.tenant]\ntenant.per_second.invites = 7\n");
  CHECK(std::ranges::count(tenant, '#') == 3);
  CHECK(tenant.contains("\n[devices.tenant]\n"));
  CHECK(mask_new_tables("# failures\n" + limit) == "# failures\n" + limit);
}

}  // namespace
}  // namespace sipsieve::config::testing
