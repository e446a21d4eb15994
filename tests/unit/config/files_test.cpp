#include <sys/stat.h>

#include <random>

#include "fixtures.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::config::testing {
namespace {

constexpr std::string_view kCleanAccount =
    "# Acme\nrealms = [\"acme.example\"]\n\n[device.per_second]\ninvites = 10\n";

std::string faults_of_limit(const std::string& line) {
  return faults(load_texts("", {{"system.toml", "[device.per_second]\n" + line}}));
}

}  // namespace

TEST_CASE("a file reads the same however it was saved") {
  const std::string clean{kCleanAccount};
  const std::string head = clean.substr(0, clean.rfind("10"));
  for (const std::string& bytes :
       {clean, "\xef\xbb\xbf" + clean, with_line_ends(clean, "\r\n"), with_line_ends(clean, "\r"),
        "\xff\xfe" + as_utf16(with_line_ends(clean, "\r\n")), "\xfe\xff" + as_utf16(clean, true),
        as_utf16(clean), as_utf16(clean, true), clean + "# M\xfcller \x93GmbH\x94", clean + "\x1a",
        clean + "\xef\xbb\xbf# joined", head + "10", head + "\"10\"", head + "' 10 '",
        head + "10.0", head + "+1_0"}) {
    CAPTURE(bytes);
    const auto snapshot = valid(load_texts("", {{"accounts/acme.toml", bytes}}));
    const Account* acme = snapshot->find_account("acme.example");
    REQUIRE(acme != nullptr);
    CHECK(acme->device_limits.allowed[kInvitesASecond] == 10);
    CHECK(snapshot->origin(Scope::device, kInvitesASecond, acme, nullptr)->line == 5);
  }
  CHECK(decode_text("M\xfcller \x80 \xc3\xbc") == "Müller € ü");
}

TEST_CASE(
    "a code page is guessed with a warning where it decides a value, until the file is saved "
    "again") {
  Etc etc{{{"system.toml", "# M\xfcller's"},
           {"accounts/a.toml", "realms = 'a'\r\nname = 'M\xfcller'"}}};
  const auto guessed = etc.load();
  REQUIRE(guessed->warnings().size() == 1);
  CHECK(to_string(guessed->warnings())
            .contains("a.toml:2: not UTF-8, and read as Windows-1252: if 'Müller' is"));
  etc.write("accounts/a.toml", "realms = 'a'\nname = 'Müller'");
  CHECK(valid(reload(*guessed))->warnings().empty());
}

TEST_CASE("what is ambiguous or mistyped gets its line and its cause") {
  const Texts causes{
      {"invites = 1,000", "ambiguous"},
      {"invites = '1,000'", "ambiguous"},
      {"invites = 1.000", "ambiguous"},
      {"invites = “10”", "curly quotes"},
      {"invites = \x93"
       "10\x94",
       "curly quotes"},
      {"invites = \"10”", "curly quotes"},
      {"invites =\u00a010", "no-break"},
      {"invites = \u20131", "dash"},
      {"invites = unlimited", "in quotes"},
      {"invites =", "expected a value"},
      {"invites = 1.5", "whole number"},
      {"invites = -2", "whole number"},
      {"invites = 4294967296", "whole number"},
      {"invites = true", "found true"},
      {"invite = 1", "did you mean \"invites\""},
      {"total = 1", "did you mean \"total_packets\""},
      {"```toml", "Markdown"},
      {"; a remark", "starts with #"},
      {"[device.per_second]", "defined twice"},
      {std::string{"invites = 1\0", 12}, "NUL"},
  };
  for (const auto& [line, cause] : causes) {
    const std::string told = faults_of_limit(line);
    CAPTURE(told);
    CHECK((told.starts_with("system.toml:2: ") || told.contains("line 2")));
    CHECK(told.contains(cause));
    CHECK_FALSE(told.contains('\n'));
  }
}

TEST_CASE("one syntax error hides neither the next nor other faults") {
  const auto loaded = load_texts("mode = 1", {{"system.toml",
                                               "[device.per_second]\ninvites = 1,000\n"
                                               "registrations = “4”\npackets = 1"}});
  REQUIRE_FALSE(loaded);
  CHECK(loaded.error().size() == 4);
  CHECK(faults(load_texts("trusted = [\n  '::1',\n  “::2”,\n]", {}))
            .starts_with("sipsieve.toml:3: curly"));
}

TEST_CASE("a flood of faults is cut short, and none can write to the terminal") {
  std::string text;
  for (int i = 0; i < 1'000; ++i) text += fmt::format("\"\\u001b[2J{}\" = 1\n", i);
  const auto loaded = load_texts(text, {});
  CHECK(loaded.error().size() == 201);
  CHECK_FALSE(faults(loaded).contains('\x1b'));
}

TEST_CASE("nesting that would overflow the parser's stack is refused") {
  std::string key = "a";
  for (int i = 0; i < 100'000; ++i) key += ".a";
  CHECK(faults_of_limit(key + " = 1").contains("too many parts"));
  CHECK(faults_of_limit("a = " + std::string(100'000, '[')).contains("nested too deeply"));
}

TEST_CASE("a damaged file is loaded or refused with a line, and never crashes") {
  const std::string whole = read_text_file("conf/limits/accounts/acme.toml.example").value();
  constexpr std::string_view kDamage = "[]{}=.,\"'\\#\n -+:0e_T\xc3\xa0";
  std::mt19937 random{7};
  for (int round = 0; round < 500; ++round) {
    std::string text = whole;
    for (int i = 0; i < 4; ++i) {
      text.replace(random() % text.size(), random() % 3, random() % 4,
                   kDamage[random() % kDamage.size()]);
    }
    const auto loaded = load_texts("", {{"accounts/a.toml", text}});
    CHECK((loaded || loaded.error().front().line > 0));
  }
}

TEST_CASE("editors' files are ignored, and misnamed documents are pointed out") {
  const Etc etc{{{"system.toml", ""}, {"accounts/acme.toml", std::string{kCleanAccount}}}};
  for (const std::string name :
       {"acme.toml~", ".acme.toml.swp", "#acme.toml#", ".#acme.toml", "4913", "acme.toml.bak",
        "acme.toml.dpkg-old", "~$acme.toml", "._acme.toml"}) {
    etc.write("accounts/" + name, "not TOML");
  }
  CHECK(etc.load()->accounts().size() == 1);
  CHECK(etc.load()->warnings().empty());
  etc.write("accounts/other.toml.txt", "");
  etc.write("other.toml", "");
  CHECK(etc.load()->warnings().size() == 2);
}

TEST_CASE("a file that is too large, or not a file, is refused without being read") {
  const Etc etc{{{"accounts/huge.toml", ""}}};
  std::filesystem::resize_file(etc.path("accounts/huge.toml"), kMaxFileSize + 1);
  REQUIRE(mkfifo(etc.path("system.toml").c_str(), 0600) == 0);
  const std::string told = faults(load(etc.settings_file()));
  CHECK(told.contains("huge.toml: is larger than the limit of 16 MiB"));
  CHECK(told.contains("system.toml: is not a regular file"));
  CHECK(read_text_file("/dev/zero", 100'000).error().contains("larger than the limit"));
  CHECK(
      read_text_file(etc.path("absent")).error().contains("absent: cannot be read: No such file"));
}

TEST_CASE("a limits folder that is mistyped or has vanished is an error") {
  const Etc etc{{{"system.toml", ""}}};
  const auto before = etc.load();
  std::filesystem::remove_all(etc.path(""));
  CHECK(faults(reload(*before)).contains("does not exist"));
  etc.write("../sipsieve.toml", "limits_dir = 'limist'");
  CHECK(faults(load(etc.settings_file())).contains("limist does not exist"));
}

TEST_CASE("a reload shares what did not change, and resolves it anew when the system did") {
  const Etc etc{
      {{"accounts/a.toml", "realms = 'a'\n[devices.x]"}, {"accounts/b.toml", "realms = 'b'"}}};
  const auto first = etc.load();
  CHECK(valid(reload(*first))->digest() == first->digest());

  etc.write("accounts/b.toml", "realms = 'c'");
  const auto second = valid(reload(*first));
  CHECK(second->find_account("a") == first->find_account("a"));
  CHECK(second->find_account("b") == nullptr);
  CHECK(second->digest() != first->digest());

  etc.write("system.toml", "device.per_second.invites = 3");
  const auto third = valid(reload(*second));
  CHECK(third->find_account("a")->devices[0].limits.allowed[kInvitesASecond] == 3);
  CHECK(second->find_account("a")->devices[0].limits.allowed[kInvitesASecond] == kUnlimited);
}

}  // namespace sipsieve::config::testing
