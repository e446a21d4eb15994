#include <fmt/core.h>

#include <random>

#include "cluster/counts/roster.hpp"
#include "support.hpp"

namespace sipsieve::cluster::test {
namespace {

constexpr Instant kNoon{12h};

std::string fault_of(std::string_view object, Duration from_now = {}) {
  const auto change =
      decode(fmt::format("{} {}", kRedisTime.stamp(kNoon + from_now), object), kRedisTime, kNoon);
  return change ? "" : change.error();
}

policy::Block guesser_of(std::string_view address) {
  policy::Block block = block_of(address, kNoon);
  block.cause = policy::Cause::failures;
  block.limit = policy::FailureLimit::wrong_passwords;
  return block;
}

// What the first release would refuse or misread.
std::vector<Change> later_changes() {
  policy::Block on_tcp = guesser_of("2001:db8::/64");
  on_tcp.target.transport = net::Transport::tcp;
  const net::Prefix office = prefix("203.0.113.7");
  return {
      on_tcp,
      hold_of("203.0.113.7", kNoon),
      failure_of("2001:db8::7", kNoon, 77),
      policy::StandingRecord{policy::StandingRecord::Kind::granted, office, 1, kNoon + kRemembered},
      policy::FailureOffence{office, 1, kNoon, kNoon + 1h, kNoon + 25h, 5070, {1, 2}},
      policy::FailureOffence{office, 0, kNoon, kNoon - 1h, kNoon}};
}

Lines lines_of_every_kind() {
  policy::Block block = block_of("2001:db8::7", kNoon, 5070);
  block.allowed = 0;
  block.reason = "\"quoted\" ü";
  policy::Registration odd_name = registration_of(kNoon, 1h);
  odd_name.user = std::string{"a%\n\0\xff", 5};
  Lines lines;
  for (const Change& change :
       std::vector<Change>{block, manual_block_of("198.51.100.0/24", kNoon), Lift::of(block),
                           Lift::of(prefix("::/0"), std::nullopt, true, kNoon), odd_name,
                           policy::Offences{block.target, {kNoon - 1h, kNoon}},
                           SharedDocument{"rules/r.toml", "a\nb", kNoon},
                           SharedDocument{"system.toml", std::nullopt, kNoon}}) {
    lines.push_back(encode(change, kRedisTime));
  }
  for (const Change& change : later_changes()) lines.push_back(encode(change, kRedisTime));
  return lines;
}

}  // namespace

TEST_CASE("every change reads the same on a node with another clock") {
  const Timebase other{kRedisTime.offset - 77h};
  for (const std::string& line : lines_of_every_kind()) {
    CHECK_FALSE(line.contains('\n'));
    const auto change = decode(line, other, kNoon + 78h);
    REQUIRE(change);
    CHECK(std::chrono::abs(made_at(*change) - (kNoon + 77h)) <= 10ms);
    CHECK(encode(*change, other) == line);
  }
}

TEST_CASE("the first release is sent only what it can read") {
  for (const Change& change : later_changes()) {
    CHECK(stream_of(change) == 1);
    const std::string name = keeping_of(change, kNoon).name;
    for (const char* hash : {"lift:", "block:", "document:", "verified:"})
      CHECK_FALSE(name.starts_with(hash));
  }

  const policy::Block guesser = guesser_of("198.51.100.7");
  const std::string line = encode(guesser, kRedisTime);
  CHECK(stream_of(guesser) == 0);
  CHECK(line.contains(R"("cause":"alone")"));
  CHECK(std::get<policy::Block>(decode(line, kRedisTime, kNoon).value()).cause == guesser.cause);

  const SharedDocument document{"system.toml", "[failures]\nprobes = 3\n", kNoon};
  const std::string sent = encode(document, kRedisTime);
  CHECK(sent.contains(R"("text":"#)"));
  CHECK(std::get<SharedDocument>(decode(sent, kRedisTime, kNoon).value()).text == document.text);
}

TEST_CASE("a bad change is refused by the name of its fault") {
  const auto block = [](std::string_view more) {
    return fault_of(fmt::format(R"({{"kind":"block","drops":"all","node":"a",{}}})", more));
  };
  CHECK(block(R"("cause":"manual","address":"10.0.0.0/8")") == "");
  CHECK(block(R"("cause":"alone","lasts":1,"address":"10.0.0.0/8")") == "bad address");
  CHECK(block(R"("cause":"alone","address":"10.0.0.1")") == "bad lasts");
  CHECK(block(R"("cause":"alone","lasts":-1,"address":"10.0.0.1")") == "bad lasts");
  CHECK(block(R"("cause":"alone","lasts":1,"address":"::1","transport":"udp","port":65536)") ==
        "bad port");
  CHECK(fault_of(R"({"kind":"document","name":"accounts/../x.toml"})") == "bad name");
  CHECK(fault_of(R"({"kind":"document","name":"system.toml","history":"x/"})") == "bad history");
  CHECK(fault_of(R"({"kind":"document","name":"system.toml"})", 2min) == "bad time");
  CHECK(fault_of(std::string(100'000, '[')) == "bad nesting");
  CHECK(fault_of(R"({"kind":"standing","as":"known","address":"10.0.0.0/8"})") == "bad address");
  CHECK(fault_of(R"({"kind":"standing","as":"trusted","address":"10.0.0.1"})") == "bad as");
  CHECK(fault_of(R"({"kind":"failure","as":"probe","address":"10.0.0.1"})") == "bad transport");
  CHECK(fault_of("") == "bad JSON");
}

TEST_CASE("whatever a damaged line reads as can be told again") {
  std::mt19937 random{8};
  for (const std::string& line : lines_of_every_kind()) {
    for (int i = 0; i < 100; ++i) {
      std::string damaged = line;
      damaged[random() % line.size()] = "0917%\":{-e"[random() % 10];
      if (const auto change = decode(damaged, kRedisTime, kNoon)) {
        CHECK(decode(encode(*change, kRedisTime), kRedisTime, kNoon));
      }
    }
  }
}

TEST_CASE("a short block is kept beside a long one, and nothing for ever") {
  policy::Block brief = block_of("198.51.100.7", kNoon);
  const std::string name = keeping_of(brief, kNoon).name;
  CHECK(keeping_of(block_of("198.51.100.7", kNoon + 1s), kNoon).name == name);
  brief.expires = kNoon + 10s;
  CHECK(keeping_of(brief, kNoon).name != name);
  CHECK(keeping_of(manual_block_of("198.51.100.7", kNoon), kNoon).until == kNoon + kRemembered);
}

TEST_CASE("counts keep their times, and bad ones add nothing") {
  const std::vector<policy::SharedBin> bins{{kNoon, 3, 7}, {kNoon + 1h, 11, UINT32_MAX}};
  const std::string bytes = encode_bins(bins, kRedisTime);
  std::vector<policy::SharedBin> read;
  CHECK(decode_bins(bytes, kRedisTime, read));
  CHECK_FALSE(decode_bins(bytes + "x", kRedisTime, read));
  CHECK_FALSE(decode_bins(bytes + std::string(13, '\xff'), kRedisTime, read));
  CHECK(read == bins);

  CHECK(decode_handle(encode_handle({policy::SharedHandle::Kind::budget, 42}))->id == 42);
  CHECK_FALSE(decode_handle("12345678x"));
  CHECK_FALSE(decode_handle(""));
}

TEST_CASE("a heartbeat's words are checked") {
  const auto member = decode_member(encode_member({.name = "east", .digest = 9, .demand = 2.5}));
  CHECK((member->name == "east" && member->digest == 9 && member->demand == 2.5));
  CHECK(decode_member("1 2 \x1b[2J")->name == "\\x1b[2J");
  for (const char* bad : {"", "1", "1 2", "1 -2 a", "1 nan a", "1 99999999999 a"}) {
    CHECK_FALSE(decode_member(bad));
  }
}

TEST_CASE("a slow answer does not disturb the clock, and a step of Redis's is followed") {
  RedisClock clock;
  clock.observe(kRedisTime.stamp(kNoon), kNoon - 100us, kNoon + 100us);
  clock.observe(kRedisTime.stamp(kNoon + 1s), kNoon + 1s, kNoon + 2s);
  CHECK(std::chrono::abs(clock.timebase().offset - kRedisTime.offset) <= 100us);
  clock.observe(kRedisTime.stamp(kNoon), kNoon + 5s, kNoon + 5s);
  CHECK(clock.timebase().offset == kRedisTime.offset - 5s);
}

}  // namespace sipsieve::cluster::test
