#include <doctest/doctest.h>

#include <algorithm>

#include "invocation.hpp"

namespace sipsieve::cli {
namespace {

using Words = std::vector<std::string>;

bool is_one_line(const std::string& text) { return std::ranges::count(text, '\n') == 1; }

}  // namespace

TEST_CASE("help and version succeed, and help has examples") {
  const Machine machine;
  CHECK(machine.run({"--version"}).out.starts_with("sipsieve "));
  for (const Words& words :
       {Words{"--help"}, Words{"help", "block"}, Words{"token", "create", "-h"}}) {
    const Printed help = machine.run(words);
    CHECK(help.status == 0);
    CHECK(help.out.contains("Examples:"));
  }
  CHECK(machine.run({"help", "block"}).out.contains("--for DURATION"));
}

TEST_CASE("wrong usage exits with 2 and one line that quotes the cause") {
  const Machine machine;
  machine.install("");
  const std::vector<std::pair<Words, std::string>> cases{
      {{"blokced"}, "unknown command \"blokced\""},
      {{"status", "--verbose"}, "unknown option \"--verbose\"; see sipsieve status --help"},
      {{"unblock", "192.0.2.1", "192.0.2.2"}, "unexpected argument \"192.0.2.2\""},
      {{"unblock", "192.0.2.999"}, "192.0.2.999"},
      {{"block"}, "needs an address"},
      {{"block", "192.0.2.1:5060"}, "has a port"},
      {{"block", "23.0.113.5/2"}, "means 0.0.0.0/2"},
      {{"block", "192.0.2.1", "::/0"}, "--force"},
      {{"block", "192.0.2.1", "--column", "2"}, "--from-file"},
      {{"block", "192.0.2.1", "--for", "soon"}, "soon"},
      {{"block", "192.0.2.1", "--for", "0"}, "at least 1s"},
      {{"blocked", "--cause", "luck"}, "luck"},
      {{"blocked", "--limit", "-1"}, "--limit"},
      {{"replay"}, "FILE is required"},
      {{"replay", "a.pcap", "--port", "65536"}, "65536"},
      {{"replay", "a.pcap", "--sbc", "sbc\x1b"}, "sbc\\x1b"},
      {{"explain", "1001"}, "1001@REALM"},
      {{"explain", "192.0.2.256"}, "192.0.2.256"},
      {{"limits", "1001@"}, "USER@REALM"},
      {{"events", "--since", "a while"}, "a while"},
      {{"top", "--interval", "0"}, "--interval"},
      {{"suggest", "--headroom", "0.5"}, "--headroom"},
      {{"token", "create", "x", "--role", "root"}, "root"},
      {{"token", "create", "x", "--role", "admin", "--account", ""}, "--account is empty"},
  };
  for (const auto& [words, cause] : cases) {
    const Printed printed = machine.run(words);
    CAPTURE(printed.err);
    CHECK(printed.status == 2);
    CHECK(printed.out.empty());
    CHECK(is_one_line(printed.err));
    CHECK(printed.err.contains(cause));
  }
}

TEST_CASE("with no command, the help is an error") {
  const Machine machine;
  CHECK(machine.run({}).status == 2);
  CHECK(machine.run({"token"}).err.contains("revoke"));
}

TEST_CASE("-c and --json may stand before or after the command") {
  const Machine machine;
  const std::string file = machine.write("other.toml", "mode = 'observe'");
  machine.write("limits/system.toml", "");
  CHECK(machine.run({"-c", file, "--json", "check"}).json()["mode"] == "observe");
  CHECK(machine.run({"check", "--json", "--config", file}).json()["mode"] == "observe");
}

TEST_CASE("a missing settings file gets one line that says what to do") {
  const Machine machine;
  const Printed by_default = machine.run({"check"});
  CHECK(by_default.status == 2);
  CHECK(by_default.err.ends_with("install one, or name another with -c FILE\n"));
  for (const char* command : {"check", "status", "run"}) {
    const Printed named = machine.run({command, "-c", machine.path("absent.toml")});
    CHECK(named.status == 2);
    CHECK(is_one_line(named.err));
  }
}

TEST_CASE("a missing daemon gets one line that names its socket") {
  const Machine machine;
  machine.install("");
  for (const Words& words : {Words{"status"}, Words{"blocked"}, Words{"reload"}, Words{"top"},
                             Words{"events"}, Words{"suggest"}, Words{"block", "192.0.2.1"},
                             Words{"unblock", "192.0.2.1"}, Words{"explain", "192.0.2.1"}}) {
    const Printed printed = machine.run(words);
    CHECK(printed.status == 1);
    CHECK(is_one_line(printed.err));
    CHECK(printed.err.contains(machine.path("control.sock")));
  }
}

TEST_CASE("check reports every fault with its file and line") {
  const Machine machine;
  machine.install("[device.per_second]\ninvits = 5\n", "mode = 'strict'\n");
  const Printed printed = machine.run({"check", "--json"});
  CHECK(printed.status == 2);
  CHECK(printed.err.contains("sipsieve.toml:3: "));
  CHECK(printed.err.contains("system.toml:2: "));
  CHECK(printed.json()["valid"] == false);
  CHECK(printed.json()["errors"].size() == 2);
}

TEST_CASE("limits tells where each limit is set") {
  const Machine machine;
  machine.install("[device.per_second]\nregistrations = 4\ninvites = 5\n");
  const std::string acme = machine.write(
      "limits/accounts/acme.toml",
      "realms = ['acme.example']\n[devices.desk]\nusername = '1001'\nper_second.invites = 20\n");

  auto report = machine.run({"limits", "sip:1001@ACME.example:5060", "--json"}).json();
  CHECK(report["subject"] == "1001@acme.example");
  CHECK(report["account"] == "acme");
  CHECK(report["limits"][0]["file"] == machine.path("limits/system.toml"));
  CHECK(report["limits"][1] == nlohmann::json{{"scope", "device"},
                                              {"limit", "per_second.invites"},
                                              {"allowed", 20},
                                              {"file", acme},
                                              {"line", 4}});
  CHECK(report["limits"][2]["allowed"].is_null());
  CHECK(machine.run({"limits", "1002@acme.example"}).out.contains("system.toml:3"));
}

TEST_CASE("tokens are made, listed and revoked with no daemon") {
  const Machine machine;
  machine.install("");
  const Printed made = machine.run({"token", "create", "portal", "--role", "admin"});
  REQUIRE(made.status == 0);
  CHECK(is_one_line(made.out));
  const std::string secret = made.out.substr(0, made.out.size() - 1);
  CHECK_FALSE(machine.read("state/tokens.json").contains(secret));
  CHECK(machine.run({"token", "create", "portal", "--role", "reader"}).status == 1);
  CHECK(machine.run({"token", "list", "--json"}).json()["tokens"][0]["role"] == "admin");

  CHECK(machine.run({"token", "revoke", "portal"}).status == 0);
  CHECK(machine.run({"token", "revoke", "portal"}).status == 1);
  CHECK(machine.run({"token", "list"}).out == "There are no tokens.\n");
}

TEST_CASE("a token for an account that does not exist is made with a warning") {
  const Machine machine;
  machine.install("");
  machine.write("limits/accounts/acme.toml", "realms = ['acme.example']");
  CHECK(machine.run({"token", "create", "a", "--role", "admin", "--account", "acme"}).err.empty());
  const Printed made =
      machine.run({"token", "create", "b", "--role", "admin", "--account", "acne"});
  CHECK(made.status == 0);
  CHECK(is_one_line(made.out));
  CHECK(made.err.starts_with("warning: there is no account \"acne\""));
}

TEST_CASE("an import writes documents that load, and replaces no file") {
  const Machine machine;
  machine.install("");
  const std::string account = machine.write("acme.json", R"({"id": "acme", "pvt_type": "account",
    "realm": "acme.example", "rate_limits": {"device": {"per_second": {"invites": 7}}}})");
  const Words import{"import", "kazoo", account, "--output", machine.path("limits")};

  CHECK(machine.run({"import", "kazoo", account}).out.starts_with("# ==> accounts/acme.toml <=="));
  REQUIRE(machine.run(import).status == 0);
  CHECK(machine.run({"limits", "1@acme.example", "--json"}).json()["limits"][1]["allowed"] == 7);
  CHECK(machine.run(import).status == 0);

  machine.write("limits/accounts/acme.toml", "# edited\n");
  CHECK(machine.run(import).err.contains("acme.toml exists"));
  CHECK(machine.read("limits/accounts/acme.toml") == "# edited\n");
}

TEST_CASE("an APIcast policy becomes a rule") {
  const Machine machine;
  machine.install("");
  const std::string policy = machine.write("policy.json", R"({"fixed_window_limiters":
    [{"key": {"name": "hourly"}, "count": 10, "window": 3600}]})");
  REQUIRE(machine.run({"import", "apicast", policy, "-o", machine.path("limits")}).status == 0);
  CHECK(machine.run({"check", "--json"}).json()["rules"] == 1);

  const Printed broken = machine.run({"import", "apicast", machine.write("broken.json", "{\n[")});
  CHECK(broken.status == 1);
  CHECK(broken.err.contains("broken.json:2"));
}

}  // namespace sipsieve::cli
