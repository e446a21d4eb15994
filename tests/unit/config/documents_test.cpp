#include "fixtures.hpp"

namespace sipsieve::config::testing {
namespace {

SnapshotPtr acme_with(const std::string& text) {
  return valid(load_texts("", {{"accounts/acme.toml", "realms = ['acme.example']\n" + text}}));
}

std::string faults_of_acme(const std::string& text) {
  return faults(load_texts("", {{"accounts/acme.toml", text}}));
}

}  // namespace

TEST_CASE("a device id that needs quotes is shown with them") {
  const Texts advice{{"[devices.john.doe]", R"([devices."john.doe"])"},
                     {"[devices.john.doe.per_second]\ninvites = 1", R"([devices."john.doe"])"},
                     {"[devices.10.0.0.1]\ntier = 2", R"([devices."10.0.0.1"])"},
                     {"[devices]\njo.min.tier = 2", R"([devices."jo.min"])"},
                     {"[devices.+4930123]  # sales", R"([devices."+4930123"])"},
                     {"[devices.a@b.example.per_minute]", R"([devices."a@b.example".per_minute])"},
                     {"[devices.john.per_secnd]", R"(did you mean "per_second")"}};
  for (const auto& entry : advice) {
    const std::string said = faults_of_acme("realms = ['acme.example']\n" + entry.first);
    CHECK_MESSAGE(said.contains(entry.second), said);
  }
}

TEST_CASE("limits resolve key by key: device, account, system") {
  const auto snapshot = valid(
      load_texts("", {{"system.toml",
                       "[device.per_second]\nregistrations = 4\ninvites = 5\ntotal_packets = 20\n"
                       "[account.per_minute]\nregistrations = 100"},
                      {"accounts/acme.toml",
                       "realms = ['acme.example']\n"
                       "device.per_second = { invites = 7, total_packets = 0 }\n"
                       "[devices.reception]\n"
                       "username = '1001'\n"
                       "per_second.total_packets = 'unlimited'\n"
                       "[devices.1002]"}}));
  const Account* acme = snapshot->find_account("acme.example");
  REQUIRE(acme != nullptr);
  const Device* reception = acme->find_device("1001");
  REQUIRE(reception != nullptr);
  constexpr auto kNone = kUnlimited;
  CHECK(reception->limits == Limits{{4, 7, kNone, kNone, kNone, kNone}});
  CHECK(acme->device_limits == Limits{{4, 7, 0, kNone, kNone, kNone}});
  CHECK(acme->find_device("1002")->limits == acme->device_limits);
  CHECK(acme->find_device("reception") == nullptr);
  CHECK(acme->find_device_by_id("reception") == reception);
  CHECK(acme->account_limits.allowed[kRegistrationsAMinute] == 100);
  CHECK(snapshot->limits(Scope::device, nullptr, nullptr).allowed[kInvitesASecond] == 5);

  const auto place = [&](std::size_t index) {
    const auto origin = snapshot->origin(Scope::device, index, acme, reception);
    return origin ? fmt::format("{}:{}", origin->file, origin->line) : "nowhere";
  };
  CHECK(place(0) == "system.toml:2");
  CHECK(place(1) == "accounts/acme.toml:2");
  CHECK(place(2) == "accounts/acme.toml:5");
  CHECK(place(3) == "nowhere");
}

TEST_CASE("realms are held without case, port or trailing dot") {
  const auto snapshot = valid(load_texts(
      "",
      {{"accounts/a.toml", "realms = ['ACME.Example.', 'acme.example:5060', '[2001:DB8::1]']"}}));
  CHECK(snapshot->accounts()[0]->realms == std::vector<std::string>{"acme.example", "2001:db8::1"});
  for (const std::string realm :
       {"", "a.example, b.example", "sip:a.example", "*.example", "u@a"}) {
    CHECK(faults_of_acme("realms = ['" + realm + "']").contains("expected a host name"));
  }
}

TEST_CASE("what two documents or devices both claim is refused, with both places") {
  CHECK(faults(load_texts("", {{"accounts/a.toml", "realms = ['x.example']"},
                               {"accounts/b.toml", "\nrealms = ['X.example']"}})) ==
        "accounts/b.toml:2: realms: \"x.example\" is a realm of two accounts; the other is at "
        "accounts/a.toml:1");
  CHECK(faults_of_acme("[devices.1001]\n[devices.desk]\nusername = 1001") ==
        "accounts/acme.toml:3: devices.desk.username: the username \"1001\" also belongs to device "
        "\"1001\" on line 1");
  CHECK(faults_of_acme("devices.a.addresses = ['::1']\ndevices.b.addresses = ['::1']")
            .contains("acme.toml:2: devices.b.addresses: ::1 is an address of two devices"));
}

TEST_CASE("a trunk is found by its narrowest prefix") {
  const auto snapshot = acme_with(
      "devices.wide.addresses = ['203.0.113.0/24', '2001:db8::/32']\n"
      "devices.narrow.addresses = ['203.0.113.7']");
  CHECK(snapshot->find_trunk(address("203.0.113.7"))->device->id == "narrow");
  CHECK(snapshot->find_trunk(address("203.0.113.8"))->device->id == "wide");
  CHECK(snapshot->find_trunk(address("2001:db8::5"))->account->id == "acme");
  CHECK(snapshot->find_trunk(address("203.0.114.7")) == nullptr);
  CHECK(snapshot->trunk_addresses().prefixes().size() == 2);
}

TEST_CASE("access lists have Kazoo's meaning") {
  const auto snapshot = acme_with(R"(
    access_lists = { order = "allow,deny", cidrs = ["192.0.2.0/24"], user_agent = '^Yealink.+T' }
    devices.a.access_lists = { order = "Deny, Allow", cidrs = ["192.0.2.7/32"] }
    devices.b.access_lists = { user_agent = "snom" })");
  const Account& acme = *snapshot->accounts()[0];
  CHECK(acme.access_list->admits(address("192.0.2.7")));
  CHECK_FALSE(acme.access_list->admits(address("198.51.100.1")));
  CHECK(acme.access_list->admits_user_agent("Yealink \xff SIP-T46"));
  CHECK_FALSE(acme.access_list->admits_user_agent(""));
  CHECK_FALSE(acme.devices[0].access_list->admits(address("192.0.2.7")));
  CHECK(acme.devices[0].access_list->admits(address("2001:db8::1")));
  CHECK_FALSE(acme.devices[0].access_list->checks_user_agent());
  CHECK(acme.devices[1].access_list->admits(address("198.51.100.1")));

  CHECK(faults_of_acme("access_lists.cidrs = ['::1']").contains("access_lists.order: is required"));
  CHECK(faults_of_acme("access_lists.user_agent = '('").contains("not an RE2 pattern"));
  CHECK(to_string(acme_with("access_lists = { order = 'allow,deny', cidrs = [] }")->warnings())
            .contains("admits nobody"));
}

TEST_CASE("a tier comes from the device, else its account, else is 1") {
  const auto snapshot = acme_with("tier = 2\ndevices = { a = { tier = 3 }, b = {} }");
  CHECK(snapshot->accounts()[0]->devices[0].tier == 3);
  CHECK(snapshot->accounts()[0]->devices[1].tier == 2);
  CHECK(acme_with("[devices.a]")->accounts()[0]->devices[0].tier == 1);
}

TEST_CASE("the shipped configuration and each of its examples are valid") {
  const auto shipped = valid(load("conf/sipsieve.toml"));
  CHECK(to_string(shipped->warnings()) == "");
  CHECK(shipped->accounts().empty());
  CHECK(shipped->rules().empty());
  CHECK_FALSE(shipped->tiers().enabled());
  CHECK(shipped->system_limits(Scope::device) == Limits{{30, 30, 1000, 240, 300, 5000}});

  const Etc etc;
  std::filesystem::copy("conf/limits", etc.path(""), std::filesystem::copy_options::recursive);
  for (const auto& entry : std::filesystem::recursive_directory_iterator{"conf/limits"}) {
    if (entry.path().extension() != ".example") continue;
    std::filesystem::copy(
        entry,
        etc.path(entry.path().lexically_relative("conf/limits").native()).replace_extension());
  }
  const auto with_examples = etc.load();
  CHECK(to_string(with_examples->warnings()) == "");
  CHECK(with_examples->device_count() == 2);
  CHECK(with_examples->rules().size() == 3);
  CHECK(with_examples->named_limits().size() == 1);
}

}  // namespace sipsieve::config::testing
