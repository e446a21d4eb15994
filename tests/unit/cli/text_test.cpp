#include <doctest/doctest.h>

#include <sstream>

#include "cli/output/human.hpp"
#include "cli/output/progress.hpp"
#include "cli/output/text_table.hpp"
#include "cli/sender_spec.hpp"

namespace sipsieve::cli {

TEST_CASE("figures read as people write them") {
  CHECK(counted(1, "entry") == "1 entry");
  CHECK(counted(1200, "entry") == "1,200 entries");
  CHECK(counted(0, "key") == "0 keys");
  CHECK(grouped(0) == "0");
  CHECK(grouped(999) == "999");
  CHECK(grouped(1'234'567) == "1,234,567");
  CHECK(counted(1, "address") == "1 address");
  CHECK(counted(1000, "address") == "1,000 addresses");
  CHECK(counted(0, "block") == "0 blocks");
  CHECK(short_size(1023) == "1023 B");
  CHECK(short_size(3 << 19) == "1.5 MiB");
}

TEST_CASE("a span shows its two largest units") {
  CHECK(short_span(-3) == "0s");
  CHECK(short_span(0.25) == "250ms");
  CHECK(short_span(59.6) == "1m");
  CHECK(short_span(200) == "3m20s");
  CHECK(short_span(3725) == "1h2m");
  CHECK(short_span(2 * 86'400 + 5 * 3600) == "2d5h");
}

TEST_CASE("a suggested command is safe to paste") {
  CHECK(shell_word("192.0.2.1:5060") == "192.0.2.1:5060");
  CHECK(shell_word("[2001:db8::1]:5060") == "'[2001:db8::1]:5060'");
  CHECK(shell_word("it's $HOME") == "'it'\\''s $HOME'");
}

TEST_CASE("a sender is read in every form that a command prints") {
  for (const char* name : {"192.0.2.1", "192.0.2.0/24", "192.0.2.1:5060", "2001:db8::1",
                           "2001:db8::/64", "[2001:db8::1]:5060"}) {
    CHECK(to_string(parse_sender(name).value()) == name);
  }
  CHECK(to_string(parse_sender(" 192.0.2.1:5060/udp ").value()) == "192.0.2.1:5060");
  CHECK(to_string(parse_sender("2001:db8::/64/tcp").value()) == "2001:db8::/64");
  CHECK(to_string(parse_sender("[2001:db8::1]").value()) == "2001:db8::1");
  for (const char* name : {"", "192.0.2", "192.0.2.1:", "192.0.2.1:70000", "192.0.2.1/33", "sbc"}) {
    CHECK_FALSE(parse_sender(name));
  }
}

TEST_CASE("a table lines up by characters, and its cells stay text") {
  TextTable table{{{"WHO"}, {"N", TextTable::Align::right}}};
  table.add({{"zoë"}, {"10", Style::bad}});
  table.add({{"\x1b[2J\n"}, {"7"}});
  std::ostringstream out;
  Console console{out, out};

  table.print(console);
  CHECK(out.str() ==
        "WHO           N\n"
        "zoë          10\n"
        "\\x1b[2J\\x0a   7\n");

  console.colour = true;
  table.print(console);
  CHECK(out.str().contains("zoë          \x1b[31m10\x1b[0m\n"));
}

TEST_CASE("progress shows only once a file takes long") {
  std::ostringstream err;
  Console console{err, err};
  const Instant start{};
  const capture::ReplayProgress quarter{.packets = 5000, .bytes = 1 << 20, .total_bytes = 4 << 20};

  SUBCASE("in a log, a line now and then") {
    Progress progress{console, start};
    for (const Duration at : {1s, 2s, 3s}) progress.show(quarter, start + at);
    progress.erase();
    CHECK(err.str() == "read 5,000 packets, 1.0 MiB of 4.0 MiB (25%), about 6s left\n");
  }
  SUBCASE("on a terminal, one line that is erased at the end") {
    console.err_is_terminal = true;
    Progress progress{console, start};
    progress.show({.packets = 7, .bytes = 100}, start + 1s);
    progress.erase();
    CHECK(err.str() == "\r\x1b[Kread 7 packets, 100 B\r\x1b[K");
  }
}

}  // namespace sipsieve::cli
