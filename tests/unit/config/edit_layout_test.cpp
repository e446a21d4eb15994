#include <random>

#include "editing.hpp"

namespace sipsieve::config::testing {
namespace {

std::string after_posting(const std::string& text, std::string_view limits) {
  Editing scene{text};
  scene.accept(set_rate_limits(*scene.current, scene.acme, parsed(limits)));
  return scene.text();
}

nlohmann::json random_section(std::mt19937& random) {
  nlohmann::json section = nlohmann::json::object();
  for (const char* window : {"per_second", "per_minute"}) {
    for (const char* counter : {"registrations", "invites", "total_packets"}) {
      if (random() % 4 == 0) section[window][counter] = static_cast<int>(random() % 5) - 1;
    }
  }
  return section;
}

nlohmann::json random_access_list(std::mt19937& random) {
  nlohmann::json list = nlohmann::json::object();
  if (random() % 2 == 0) list["user_agent"] = random() % 2 == 0 ? R"(^a\d"#)" : "é'\\.\x7f";
  if (random() % 2 == 0) {
    list["order"] = "deny,allow";
    list["cidrs"] = nlohmann::json::array();
    for (auto n = random() % 12; n > 0; --n)
      list["cidrs"].push_back(fmt::format("10.0.0.{}/32", n));
  }
  return list;
}

// Every way in which TOML can say such things. Each has the comments #1 to #3.
const std::vector<std::string> kStyles{
    "#1\nrealms = ['a']\n\n[device.per_second] #2\ninvites = 1 "
    "#3\n[devices.desk.per_minute]\ninvites = 2",
    "realms = 'a' #1\ndevice.per_second.invites = 1 #2\ndevices.desk.per_second.invites = 2\n#3",
    "realms = 'a'\n#1\ndevice = { per_second = { invites = 1 }, per_minute = {} } #2\n"
    "devices = { desk = { per_second.invites = 2, access_lists = { order = 'allow,deny', cidrs = "
    "[\n"
    "'10.0.0.1/32', #3\n] } } }\n",
    "name = '''\n[device.per_second]\n# \"'''''\n[ 'devices' ] #1\n\"d\\u0065sk\" . per_second = "
    "{invites=1}\n"
    "  other = {} #2\n[account]\nper_minute.invites = 1 #3 caf\xe9\n[account.per_second]\n",
    "[devices.desk.per_second]\n[devices.other]\n[devices.desk] #1\nusername = 'u'\n"
    "[access_lists]\ncidrs = [ #2\n  '10.0.0.2/32', '::1' #3\n]\norder = 'deny,allow'",
};

}  // namespace

TEST_CASE("an edit changes the values and nothing else") {
  CHECK(after_posting("# Acme\n"
                      "realms = [ 'acme.example' ]\n"
                      "\n"
                      "[account.per_second]  # the whole\n"
                      "invites   = 5   # agreed with sales\n"
                      "registrations = \"unlimited\"\n"
                      "total_packets = 9  # for now\n"
                      "\n"
                      "[device.per_minute]\n"
                      "invites = 1\n"
                      "\n"
                      "# The front desk\n"
                      "[devices.desk]\n",
                      R"({"account": {"per_second": {"invites": "6", "registrations": -1},
                                      "per_minute": {"invites": 60}}})") ==
        "# Acme\n"
        "realms = [ 'acme.example' ]\n"
        "\n"
        "[account.per_second]  # the whole\n"
        "invites   = 6   # agreed with sales\n"
        "registrations = \"unlimited\"\n"
        "# for now\n"
        "\n"
        "[account.per_minute]\n"
        "invites = 60\n"
        "\n"
        "# The front desk\n"
        "[devices.desk]\n");
}

TEST_CASE("new keys follow the style of their table") {
  const char* limits = R"({"device": {"per_second": {"registrations": 2, "total_packets": 3}}})";
  CHECK(after_posting("device = { per_second = { invites = 1 } }", limits) ==
        "device = { per_second = { registrations = 2, total_packets = 3 } }");
  CHECK(after_posting("device.per_second.invites = 1\nname = 'x'", limits) ==
        "device.per_second.registrations = 2\ndevice.per_second.total_packets = 3\nname = 'x'");
}

TEST_CASE("an edit keeps the encoding and the line ends") {
  const char* limits = R"({"device": {"per_second": {"invites": 2}}})";
  const std::string before = "realms = 'a'\r\n";
  const std::string after = before + "\r\n[device.per_second]\r\ninvites = 2\r\n";
  CHECK(after_posting("\xef\xbb\xbf" + before, limits) == "\xef\xbb\xbf" + after);
  CHECK(after_posting("\xff\xfe" + as_utf16(before), limits) == "\xff\xfe" + as_utf16(after));
  CHECK(after_posting("# M\xfcller\r\n" + before, limits) == "# M\xfcller\r\n" + after);
}

TEST_CASE("a comment in a list stays with its item") {
  Editing scene{
      "[access_lists]\norder = 'allow,deny'\ncidrs = [\n"
      "  # Paris\n  '10.0.0.1',  # office\n  '10.0.0.2',  # closed\n]\n"};
  scene.accept(
      set_access_lists(*scene.current, scene.acme,
                       parsed(R"({"order": "allow,deny", "cidrs": ["::1", "10.0.0.1"]})")));
  CHECK(scene.text() ==
        "[access_lists]\norder = 'allow,deny'\ncidrs = [\n"
        "  \"::1\",\n  # Paris\n  \"10.0.0.1\",  # office\n  # closed\n]\n");
}

TEST_CASE("any edits to a file in any style store what was sent, and lose nothing else") {
  std::mt19937 random{11};
  for (std::size_t round = 0; round < kStyles.size() * 6; ++round) {
    Editing scene{
        with_line_ends(kStyles[round % kStyles.size()], std::array{"\n", "\r\n", "\r"}[round % 3])};
    const auto stored = [&] {
      const Device* desk = scene.account().find_device_by_id("desk");
      return nlohmann::json{rate_limits_json(scene.account(), nullptr),
                            access_lists_json(scene.account(), nullptr),
                            rate_limits_json(scene.account(), desk),
                            access_lists_json(scene.account(), desk),
                            account_json(scene.account()),
                            scene.account().devices.size()};
    };
    nlohmann::json expected = stored();
    for (int step = 0; step < 6; ++step) {
      const std::size_t part = random() % 4;
      nlohmann::json& data = expected[part] =
          part % 2 == 0 ? random_section(random) : random_access_list(random);
      if (part == 0 && !data.empty()) data = {{random() % 2 == 0 ? "account" : "device", data}};
      const auto set = part % 2 == 0 ? set_rate_limits : set_access_lists;
      scene.accept(set(*scene.current, part < 2 ? scene.acme : scene.desk, data));
      REQUIRE(stored().dump() == expected.dump());
    }
    scene.accept(create(*scene.current, {"acme", "new.one"}, parsed("{}")));
    scene.accept(remove(*scene.current, scene.desk));
    CHECK(scene.account().devices.size() == expected[5]);
    for (const char* comment : {"#1", "#2", "#3"}) CHECK(scene.text().contains(comment));
  }
}

}  // namespace sipsieve::config::testing
