#include <doctest/doctest.h>

#include "sipsieve/config/read/load.hpp"
#include "sipsieve/suggest/live_peak_meter.hpp"
#include "support/scripted_traffic.hpp"

namespace sipsieve::suggest {
namespace {

config::SnapshotPtr defaults() { return config::load("conf/sipsieve.toml").value(); }

}  // namespace

TEST_CASE("a live meter samples a flood, and misses nothing of the others") {
  ScriptedTraffic traffic;
  for (std::uint32_t i = 0; i < LivePeakMeter::kMostPerAddress + 500; ++i) {
    traffic.request(i * 10us, "198.51.100.9:5060", "INVITE", "a@b.example",
                    ScriptedTraffic::kUnanswered);
  }
  traffic.registers(1s, "203.0.113.7:5060", "1001@acme.example");
  LivePeakMeter meter{defaults(), {}};
  traffic.play(meter);
  const PeakReport report = meter.report();
  CHECK(report.skipped == 500);
  CHECK(report.messages == 2);
  CHECK(report.registered == 1);
  CHECK_FALSE(report.out_of_room);
}

TEST_CASE("a meter says when it forgot a phone at its cap") {
  ScriptedTraffic traffic;
  for (int i = 0; i < 3; ++i) {
    traffic.registers(i * 1s, fmt::format("203.0.113.7:{}", 5060 + i), "1001@acme.example");
  }
  PeakMeter meter{defaults(), {.endpoints = 2}};
  traffic.play(meter);
  CHECK(meter.report().registered == 2);
  CHECK(meter.report().out_of_room);
}

}  // namespace sipsieve::suggest
