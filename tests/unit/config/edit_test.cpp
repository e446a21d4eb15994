#include "editing.hpp"

namespace sipsieve::config::testing {
namespace {

using RefusalKind = Refusal::Kind;

const char* const kFiveInvites = R"({"account": {"per_second": {"invites": 5}}})";

std::string bad_fields(const Edited& edit) {
  REQUIRE_FALSE(edit);
  CHECK(edit.error().kind == RefusalKind::invalid);
  std::string keys;
  for (const auto& [key, message] : edit.error().fields) keys += keys.empty() ? key : " " + key;
  return keys;
}

}  // namespace

TEST_CASE_FIXTURE(Editing, "a tenant can be provisioned by edits alone") {
  accept(create(*current, {"globex"}, parsed(R"({"realm": "Globex.example", "name": "Globex"})")));
  accept(create(*current, {"globex", "pbx"}, parsed(R"({"sip": {"username": "7", "password": "x"},
      "addresses": ["192.0.2.7"], "rate_limits": {"per_second": {"invites": 9}}})")));
  CHECK(etc.read("accounts/globex.toml") ==
        "name = \"Globex\"\nrealms = [\"globex.example\"]\n\n"
        "[devices.pbx]\nusername = \"7\"\naddresses = [\"192.0.2.7\"]\n\n"
        "[devices.pbx.per_second]\ninvites = 9\n");
  CHECK(current->find_trunk(address("192.0.2.7"))->device->limits.allowed[kInvitesASecond] == 9);

  accept(update(*current, {"globex", "pbx"}, parsed(R"({"addresses": null, "tier": 2})")));
  CHECK(device_json(current->find_account("globex.example")->devices[0]) ==
        parsed(R"({"id": "pbx", "username": "7", "addresses": [], "tier": 2})"));
  accept(remove(*current, {"globex"}));
  CHECK_FALSE(std::filesystem::exists(etc.path("accounts/globex.toml")));
}

TEST_CASE_FIXTURE(Editing, "each bad field is named by its path, and nothing is written") {
  const std::string before = text();
  CHECK(bad_fields(
            set_rate_limits(*current, acme, parsed(R"({"acount": {}, "device": {"per_minute": 1,
      "per_second": {"invites": "many", "registrations": null, "total_packets": 1e30}}})"))) ==
        "acount device.per_minute device.per_second.invites device.per_second.registrations "
        "device.per_second.total_packets");
  CHECK(bad_fields(set_rate_limits(*current, acme, parsed("[]"))) == "data");
  CHECK(bad_fields(
            set_access_lists(*current, acme, parsed(R"({"cidrs": ["x"], "user_agent": "("})"))) ==
        "cidrs order user_agent");
  CHECK(bad_fields(create(*current, {"new"}, parsed("{}"))) == "realms");
  CHECK(bad_fields(create(*current, {"a"}, parsed(R"({"realms": ["ACME.example"]})"))) == "realms");
  CHECK(bad_fields(create(*current, desk, parsed("7"))) == "data");
  CHECK(text() == before);

  accept(create(*current, desk, parsed(R"({"addresses": "::1"})")));
  CHECK(bad_fields(create(*current, {"acme", "a"}, parsed(R"({"username": "desk"})"))) ==
        "username");
  CHECK(bad_fields(create(*current, {"acme", "a"}, parsed(R"({"addresses": "::1"})"))) ==
        "addresses");
}

TEST_CASE_FIXTURE(Editing, "of realm and realms, the one that a client changed holds") {
  const auto sent_back = [&](std::string_view changes) {
    accept(update(*current, acme, parsed(R"({"realms": ["a", "b"]})")));
    nlohmann::json body = account_json(account());
    body.update(parsed(changes));
    return update(*current, acme, body);
  };
  const auto realms_after = [&](std::string_view changes) {
    accept(sent_back(changes));
    return account_json(account())["realms"].dump();
  };
  CHECK(realms_after("{}") == R"(["a","b"])");
  CHECK(realms_after(R"({"realm": "C"})") == R"(["c","b"])");
  CHECK(realms_after(R"({"realm": "b"})") == R"(["b","a"])");
  CHECK(realms_after(R"({"realms": ["c"]})") == R"(["c"])");
  CHECK(realms_after(R"({"realm": "c", "realms": ["c", "d"]})") == R"(["c","d"])");
  CHECK(realms_after(R"({"realm": "c", "realms": null})") == R"(["c"])");
  CHECK(bad_fields(sent_back(R"({"realm": "c", "realms": ["d"]})")) == "realm");
  CHECK(bad_fields(sent_back(R"({"realm": {}})")) == "realms");
  CHECK(bad_fields(create(*current, {"new"}, parsed(R"({"realm": "c", "realms": ["d"]})"))) ==
        "realm");
}

TEST_CASE_FIXTURE(Editing, "of username and sip.username, the one that a client changed holds") {
  accept(create(*current, desk, parsed("{}")));
  accept(update(*current, desk, parsed(R"({"username": "desk", "sip": {"username": "1"}})")));
  CHECK(account().devices[0].username == "1");
  accept(update(*current, desk, parsed(R"({"username": "2", "sip": {"username": "1"}})")));
  CHECK(account().devices[0].username == "2");
  CHECK(bad_fields(
            update(*current, desk, parsed(R"({"username": "3", "sip": {"username": "4"}})"))) ==
        "sip.username");
}

TEST_CASE_FIXTURE(Editing, "a clash between two devices names the other one") {
  accept(create(*current, desk, parsed(R"({"username": "1001", "addresses": "192.0.2.7"})")));
  for (const char* id : {"1001", "zz"}) {
    CHECK(create(*current, {"acme", id}, parsed(R"({"username": "1001"})")).error().message ==
          R"(username: "1001" already belongs to device "desk")");
  }
  CHECK(create(*current, {"acme", "1001"}, parsed("{}")).error().message.contains("\"desk\""));
  accept(create(*current, {"acme", "a"}, parsed("{}")));
  CHECK(update(*current, {"acme", "a"}, parsed(R"({"addresses": "192.0.2.7/32"})"))
            .error()
            .message.ends_with("already belongs to device \"desk\""));
}

TEST_CASE_FIXTURE(Editing, "what is missing and what exists already are told apart") {
  CHECK(set_rate_limits(*current, {"nobody", "desk"}, parsed("{}")).error().cause == "nobody");
  CHECK(set_rate_limits(*current, desk, parsed("{}")).error().cause == "desk");
  CHECK(remove(*current, {"nobody"}).error().kind == RefusalKind::not_found);
  CHECK(create(*current, acme, parsed(R"({"realm": "b"})")).error().kind == RefusalKind::conflict);
}

TEST_CASE_FIXTURE(Editing, "no id leaves the limits folder") {
  for (const std::string& id :
       {std::string{"../../sipsieve"}, std::string{"a/b"}, std::string{".."}, std::string{},
        std::string{"a\0b", 3}, std::string(300, 'a')}) {
    CHECK(bad_fields(create(*current, {id}, parsed(R"({"realm": "x"})"))) == "id");
    CHECK(bad_fields(set_named_limit(*current, id, parsed(R"({"limit": 1, "period": 1})"))) ==
          "id");
    CHECK(bad_fields(put_document(*current, "accounts/" + id + ".toml", "")) == "id");
    CHECK(remove(*current, {id}).error().kind == RefusalKind::not_found);
  }
  CHECK(std::filesystem::exists(etc.settings_file()));
}

TEST_CASE_FIXTURE(Editing, "a hand edit that is not loaded yet is never lost") {
  std::string by_hand = text();
  SUBCASE("one elsewhere in the file is kept, and comes into force too") {
    by_hand += "# new\n[devices.desk]\n";
    etc.write("accounts/acme.toml", by_hand);
    accept(set_rate_limits(*current, acme, parsed(kFiveInvites)));
    CHECK(text().starts_with(by_hand));
    CHECK(account().devices.size() == 1);
    return;
  }
  std::ofstream writer;
  SUBCASE("one to the same limits") { by_hand += "device.per_second.invites = 7\n"; }
  SUBCASE("a faulty one") { by_hand += "[device"; }
  SUBCASE("one that is still being written") {
    by_hand += "# and";
    writer.open(etc.path("accounts/acme.toml"));
  }
  etc.write("accounts/acme.toml", by_hand);
  CHECK(set_rate_limits(*current, acme, parsed(kFiveInvites)).error().kind ==
        RefusalKind::conflict);
  CHECK(remove(*current, acme).error().kind == RefusalKind::conflict);
  CHECK(put_document(*current, "accounts/acme.toml", "").error().kind == RefusalKind::conflict);
  CHECK(text() == by_hand);
}

TEST_CASE_FIXTURE(Editing, "a fault in another file does not stop an edit") {
  etc.write("accounts/broken.toml", "[");
  const Edited edit = set_rate_limits(*current, acme, parsed(kFiveInvites));
  REQUIRE(edit);
  CHECK(edit->document == "accounts/acme.toml");
  CHECK(edit->text == text());
}

TEST_CASE_FIXTURE(Editing, "an edit keeps a file's mode and the link to it, and leaves no litter") {
  namespace fs = std::filesystem;
  fs::rename(etc.path("accounts/acme.toml"), etc.path("../kept.toml"));
  fs::create_symlink("../../kept.toml", etc.path("accounts/acme.toml"));
  fs::permissions(etc.path("../kept.toml"), fs::perms{0640});
  accept(set_rate_limits(*current, acme, parsed(kFiveInvites)));
  CHECK(fs::is_symlink(etc.path("accounts/acme.toml")));
  CHECK(fs::status(etc.path("../kept.toml")).permissions() == fs::perms{0640});
  CHECK(std::distance(fs::directory_iterator{etc.path("..")}, {}) == 3);
}

TEST_CASE_FIXTURE(Editing, "system limits and tiers share a document and leave each other alone") {
  etc.write("system.toml",
            "[[tiers.by_action]] # old\ntier = 0\nlimit_per_hour = 1\nactions = []\n");
  current = etc.load();
  accept(set_default_capacities(*current, "10000, -1\n"));
  const char* by_action = R"([{"actions":["INVITE"],"limitPerHour":30,"tier":1}])";
  accept(set_capacities_by_action(*current, by_action));
  accept(set_system_limits(*current, parsed(kFiveInvites)));
  CHECK(default_capacities_text(current->tiers()) == "10000,-1");
  CHECK(capacities_by_action_text(current->tiers()) == by_action);
  CHECK(account().account_limits.allowed[kInvitesASecond] == 5);

  for (const char* body : {"", "a", "1,,2", "10,000", "-2"}) {
    CHECK(bad_fields(set_default_capacities(*current, body)) == "data");
  }
  CHECK(bad_fields(set_capacities_by_action(*current, "[{")) == "data");
  CHECK(bad_fields(set_capacities_by_action(*current, R"([{"tier": -1, "actions": ["a b"]}])")) ==
        "0.actions 0.limitPerHour 0.tier");

  accept(set_default_capacities(*current, std::nullopt));
  accept(set_capacities_by_action(*current, std::nullopt));
  CHECK_FALSE(current->tiers().enabled());
  CHECK(system_limits_json(*current) == parsed(kFiveInvites));
}

TEST_CASE_FIXTURE(Editing, "named limits are documents") {
  accept(set_named_limit(*current, "pin",
                         parsed(R"({"limit": 3, "period": 60, "description": "a\nb"})")));
  CHECK(current->find_named_limit("pin")->description == "a\nb");
  accept(set_named_limit(*current, "pin", parsed(R"({"limit": 4, "period": 60})")));
  CHECK(named_limit_json(*current->named_limits()[0]) ==
        parsed(R"({"id": "pin", "limit": 4, "period": 60})"));
  CHECK(bad_fields(set_named_limit(*current, "pin", parsed(R"({"limit": 0, "period": 1.5})"))) ==
        "limit period");
  accept(remove_named_limit(*current, "pin"));
  CHECK(remove_named_limit(*current, "pin").error().kind == RefusalKind::not_found);
}

TEST_CASE_FIXTURE(Editing, "a document from another node is validated like any other") {
  CHECK(bad_fields(put_document(*current, "accounts/b.toml", "realms = 'acme.example'")) ==
        "realms");
  accept(put_document(*current, "accounts/b.toml", "realms = 'b'"));
  CHECK(current->accounts().size() == 2);
  accept(put_document(*current, "accounts/b.toml", std::nullopt));
  CHECK(current->accounts().size() == 1);
}

}  // namespace sipsieve::config::testing
