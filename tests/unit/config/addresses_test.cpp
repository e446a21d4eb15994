#include "editing.hpp"
#include "sipsieve/config/runtime_addresses.hpp"
#include "sipsieve/net/ports.hpp"

namespace sipsieve::config::testing {
namespace {

std::string faults_of_text(const std::string& settings) { return faults(load_texts(settings, {})); }

Settings settings_from(const std::string& text) { return valid(load_texts(text, {}))->settings(); }

SnapshotPtr resolved_to(const SnapshotPtr& snapshot, HostAddresses hosts) {
  return with_addresses(*snapshot, {.hosts = std::move(hosts)});
}

}  // namespace

TEST_CASE("ports take ranges, and count each port once") {
  const auto capture =
      settings_from("capture.ports = [5082, '5080-5083', ' 7000 - 7000 ']").capture;
  CHECK(capture.ports == std::vector<std::uint16_t>{5082, 5080, 5081, 5083, 7000});
  CHECK(net::describe_ports(capture.ports) == "5080-5083 7000");
  CHECK(net::describe_ports({65535, 5061, 5060, 65534, 65533}) == "5060 5061 65533-65535");
  CHECK(settings_from("capture.ports = '65530-65535'").capture.ports.size() == 6);
}

TEST_CASE("a range around the default TLS port leaves it TLS") {
  CHECK(settings_from("capture.ports = ['5060-5069']").capture.tls_ports ==
        std::vector<std::uint16_t>{5061});
  CHECK(faults_of_text("capture = { ports = ['5060-5069'], tls_ports = [5065] }")
            .contains("5065 is in ports too"));
}

TEST_CASE("a bad range says what is wrong with it") {
  CHECK(faults_of_text("capture.ports = ['5089-5080']").contains(R"(write "5080-5089")"));
  CHECK(faults_of_text("capture.ports = ['10000-20000']").contains("more than 4096 ports"));
  for (const char* bad : {"0-5", "5060-", "-5060", "5060-70000", "1-2-3", "a-b", "5080:5089",
                          "5080..5089", "5080–5089"}) {
    CHECK(
        faults_of_text(fmt::format("capture.ports = ['{}']", bad)).contains("or a range such as"));
  }
}

TEST_CASE("trusted takes host names, and no mistyped address passes for one") {
  CHECK(
      settings_from("trusted = ['SIP.Carrier.example.', '::1', 'sip.carrier.example', '3cx.de', "
                    "'_sip._udp.b.example', '203-0-113-7.dyn.example', '7.113.0.203.isp.example']")
          .trusted_hosts ==
      std::vector<std::string>{"sip.carrier.example", "3cx.de", "_sip._udp.b.example",
                               "203-0-113-7.dyn.example", "7.113.0.203.isp.example"});
  for (const char* bad : {"192.0.2.x", "192.168.x.x", "192.0.2", "192.0.2.1O", "all", "", "a..b",
                          "-a.example", "10.0.0.1-10.0.0.9", "a.example, b.example"}) {
    CAPTURE(bad);
    CHECK(faults_of_text(fmt::format("trusted = ['{}']", bad)).contains("or a host name such as"));
  }
  for (const char* more :
       {"a.example:5060", "sip:a.example;transport=tcp", "*.a.example", "a.example/24"}) {
    CHECK(faults_of_text(fmt::format("trusted = ['{}']", more)).contains(R"(write "a.example")"));
  }
  CHECK(faults_of_text("trusted = ['bücher.example']").contains("xn--"));
  CHECK(faults_of_text("hep.senders = ['a.example']").contains("expected one address"));
}

TEST_CASE("a snapshot trusts what the daemon has learnt, and says why") {
  const SnapshotPtr files = valid(load_texts("trusted = ['192.0.2.0/24', 'a.example']", {}));
  const auto why = [](const SnapshotPtr& snapshot, const char* text) {
    return source_of_trust(*snapshot, net::parse_prefix(text).value()).value_or("no");
  };
  const SnapshotPtr running = with_addresses(
      *files,
      {.hosts = {{"a.example", {address("203.0.113.7")}}, {"b.example", {address("203.0.113.8")}}},
       .trusted = {{"support", net::PrefixSet{{net::parse_prefix("2001:db8::/64").value()}}}}});

  CHECK(why(files, "203.0.113.7") == "no");
  CHECK(why(running, "203.0.113.7").ends_with("lists a.example"));
  CHECK(why(running, "203.0.113.8") == "no");
  CHECK(why(running, "192.0.2.9").ends_with("lists 192.0.2.0/24"));
  CHECK(why(running, "2001:db8::9") == "support has 2001:db8::/64");
  CHECK(with_addresses(*running, {})->settings() == files->settings());
  CHECK(running->digest() == files->digest());
}

TEST_CASE("a host name's addresses are its device's, unless another device lists them") {
  const SnapshotPtr snapshot =
      resolved_to(valid(load_texts(
                      "", {{"accounts/acme.toml",
                            "realms = ['acme.example']\ndevices.named.addresses = ['pbx.example']\n"
                            "devices.listed.addresses = ['203.0.113.8', '203.0.113.0/24']"}})),
                  {{"pbx.example", {address("203.0.113.7"), address("203.0.113.8")}}});

  CHECK(host_names(*snapshot) == std::vector<std::string>{"pbx.example"});
  const Device& named = *snapshot->find_trunk(address("203.0.113.7"))->device;
  CHECK(named.id == "named");
  CHECK(addresses_of(*snapshot, named) == std::vector{net::Prefix::of(address("203.0.113.7"))});
  CHECK(snapshot->find_trunk(address("203.0.113.8"))->device->id == "listed");
  CHECK(snapshot->settings().trusted.empty());
}

TEST_CASE_FIXTURE(Editing, "edits and reloads keep a host name and its addresses") {
  accept(create(*current, desk, parsed(R"({"addresses": ["PBX.example"]})")));
  current = resolved_to(current, {{"pbx.example", {address("203.0.113.7")}}});

  accept(update(*current, desk, parsed(R"({"tier": 2})")));

  CHECK(text().contains(R"(addresses = ["pbx.example"])"));
  CHECK(device_json(account().devices.front())["addresses"] == parsed(R"(["pbx.example"])"));
  CHECK(valid(reload(*current))->find_trunk(address("203.0.113.7")) != nullptr);
  CHECK(create(*current, {"acme", "a"}, parsed(R"({"addresses": "pbx.example"})"))
            .error()
            .message.ends_with("already belongs to device \"desk\""));
}

TEST_CASE("the URL of a chat service sets the format, unless one is given") {
  const auto format_of = [](const std::string& lines) {
    return settings_from("[[webhooks]]\n" + lines).webhooks.at(0).format;
  };
  CHECK(format_of("url = 'https://hooks.slack.com/services/K'") == Webhook::Format::slack);
  CHECK(format_of("url = 'https://discord.com/api/webhooks/1/K'") == Webhook::Format::discord);
  CHECK(format_of("url = 'https://discord.com/api/webhooks/1/K/slack'") == Webhook::Format::slack);
  CHECK(format_of("url = 'https://h.example/hooks.slack.com'") == Webhook::Format::json);
  CHECK(format_of("url = 'https://hooks.slack.com/K'\nformat = 'json'") == Webhook::Format::json);
}

TEST_CASE("a webhook is named after its host, and no fault quotes its URL") {
  const auto hooks = settings_from(
                         "[[webhooks]]\nurl = 'https://me:pw@hooks.example/KEY'\n"
                         "[[webhooks]]\nurl = 'https://hooks.example?KEY'\nevents = 'block'")
                         .webhooks;
  REQUIRE(hooks.size() == 2);
  CHECK(hooks[0].name == "hooks.example");
  CHECK(hooks[1].name == "hooks.example#2");
  CHECK(hooks[1].events == std::vector<std::string>{"block"});

  for (const auto& [text, fault] : std::map<std::string, std::string>{
           {"webhooks = ['hooks.example/KEY']", "[[webhooks]] table"},
           {"[[webhooks]]\nurl = 'hooks.example/KEY'", "starts with https://"},
           {"[[webhooks]]\nurl = 'https://h/KEY x'", "no spaces"},
           {"[[webhooks]]\nurl = 'https:///KEY'", "names no host"},
           {"[[webhooks]]\nsecret = 'KEY'", "url: is required"},
           {"[[webhooks]]\nurl = 'http://h/KEY'\nevents = ['blocks']", "did you mean \"block\""},
           {"[[webhooks]]\nurl = 'http://h/KEY'\nsecret_file = '/absent'", "no file /absent"}}) {
    CHECK_MESSAGE(faults_of_text(text).contains(fault), faults_of_text(text));
    CHECK_FALSE(faults_of_text(text).contains("KEY"));
  }
}

}  // namespace sipsieve::config::testing
