#include "cli/address_list.hpp"

#include <doctest/doctest.h>

#include <algorithm>

namespace sipsieve::cli {
namespace {

// "line=prefix" for each entry, or the error.
std::string listed(std::string_view text) {
  const auto entries = parse_address_list(text, "list");
  if (!entries) return entries.error();
  std::string found;
  for (const auto& [prefix, line] : *entries) {
    found += fmt::format("{}={} ", line, net::to_string(prefix));
  }
  return found;
}

}  // namespace

TEST_CASE("a list reads as reputation services publish it") {
  CHECK(listed("; DROP list\n198.51.100.0/24 ; SBL123\n\n# more\n203.0.113.7\t# scanner\n"
               "2001:db8::/32 // all of it") == "2=198.51.100.0/24 5=203.0.113.7 6=2001:db8::/32 ");
}

TEST_CASE("what spreadsheets and web pages leave around an address is ignored") {
  CHECK(listed("\"192.0.2.1\",,\n\u00a0192.0.2.2\u200b\n\ufeff192.0.2.3;\n,,\n") ==
        "1=192.0.2.1 2=192.0.2.2 3=192.0.2.3 ");
}

TEST_CASE("a line that could mean more than its first address is refused") {
  for (const char* line : {"192.0.2.1 - 192.0.2.9", "192.0.2.1-9", "10.0.0.0 255.0.0.0",
                           "10.0.0.0 /8", "192.0.2.1,192.0.2.2", "192.0.2.1;192.0.2.2"}) {
    CAPTURE(line);
    CHECK(listed(line).starts_with(fmt::format("list:1: \"{}\"", line)));
  }
}

TEST_CASE("every fault names its line, up to ten") {
  const std::string two = listed("192.0.2.1\n192.0.2.256\n192.0.2.3\nexample\x1b.com\n");
  CHECK(two.starts_with("list:2: "));
  CHECK(two.contains("\nlist:4: "));
  CHECK_FALSE(two.contains('\x1b'));

  std::string junk;
  for (int i = 0; i < 1000; ++i) junk += "junk\n";
  const std::string many = listed(junk);
  CHECK(std::ranges::count(many, '\n') == 10);
  CHECK(many.ends_with("list:11: and more from here on"));
}

TEST_CASE("a list past its cap is refused") {
  CHECK(parse_address_list("::1\n::2\n", "list", 2).has_value());
  CHECK(parse_address_list("::1\n::2\n::3\n", "list", 2).error() ==
        "list:3: a list may have 2 entries");
}

}  // namespace sipsieve::cli
