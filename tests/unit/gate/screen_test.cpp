#include "sipsieve/gate/screen.hpp"

#include <doctest/doctest.h>

#include <string>

#include "sipsieve/base/hash.hpp"

namespace sipsieve::gate {
namespace {

constexpr Instant kScreenStart{1h};

std::uint64_t numbered_sender(std::uint64_t number) {
  static const Hasher hasher{1};
  return hasher(number, 0);
}

}  // namespace

TEST_CASE("only the same bytes on a retransmission's schedule are one") {
  const auto is_one = [](Duration after, std::uint16_t port, std::string_view second) {
    Screen screen;
    screen.note(numbered_sender(1), 5060, "REGISTER sip:a", kScreenStart);
    return screen.note(numbered_sender(1), port, second, kScreenStart + after).retransmitted;
  };
  for (const Duration after : {500ms, 1000ms, 2000ms, 4000ms})
    CHECK(is_one(after, 5060, "REGISTER sip:a"));
  for (const Duration after : {0ms, 100ms, 1500ms, 3000ms, 8000ms})
    CHECK_FALSE(is_one(after, 5060, "REGISTER sip:a"));
  CHECK_FALSE(is_one(500ms, 5062, "REGISTER sip:a"));
  CHECK_FALSE(is_one(500ms, 5060, "REGISTER sip:b"));
}

TEST_CASE("a phone's third try is admitted in a flood that sends everything twice") {
  Screen screen;
  int forged = 0;
  bool phone_is_in = false;
  for (int ms = 0; ms <= 2000; ++ms) {
    const Instant now = kScreenStart + ms * 1ms;
    for (int i = 0; i < 5; ++i) {
      screen.note(numbered_sender(10'000 + ms * 5 + i), 5060, "x", now);
      const auto again = screen.note(numbered_sender(10'000 + (ms - 500) * 5 + i), 5060, "x", now);
      forged += again.retransmitted ? 1 : 0;
    }
    if (ms == 250 || ms == 750 || ms == 1750)
      phone_is_in = screen.note(numbered_sender(1), 5060, "REGISTER", now).retransmitted;
  }
  CHECK(phone_is_in);
  CHECK(forged <= 3 * 50);
}

TEST_CASE("a sender that keeps on is busy, and one-off senders are not") {
  Screen screen;
  int others = 0;
  int first_busy = 0;
  for (int i = 1; i <= 50'000; ++i) {
    const Instant now = kScreenStart + i * 10us;
    others += screen.note(numbered_sender(1 + i), 5060, "x", now).busy ? 1 : 0;
    if (i % 1000 != 0 || first_busy != 0) continue;
    if (screen.note(numbered_sender(1), 5060, std::to_string(i), now).busy) first_busy = i / 1000;
  }
  CHECK(others == 0);
  CHECK(first_busy >= 8);
  CHECK(first_busy <= 12);
}

}  // namespace sipsieve::gate
