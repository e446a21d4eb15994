#include <algorithm>

#include "cluster/changes/intake.hpp"
#include "cluster/changes/outbox.hpp"
#include "support.hpp"

namespace sipsieve::cluster::test {
namespace {

struct IntakeFixture {
  void hears(const Change& change) {
    const std::string line = encode(change, kRedisTime);
    intake.take(std::vector<std::string_view>{line}, kRedisTime, now);
  }
  Lift unblock(std::string_view addresses, Duration ago) const {
    return Lift::of(prefix(addresses), std::nullopt, true, now - ago);
  }

  const Instant now = std::chrono::floor<std::chrono::seconds>(Clock::now());
  RecordingNode host;
  UnblockTombstones lifts{host.state() / "unblocks", 20, now};
  Intake intake{host, lifts,
                [this](const SharedDocument& document) { host.told.push_back(document.name); }};
};

}  // namespace

TEST_CASE_FIXTURE(IntakeFixture, "what was unblocked does not come back, and a later block holds") {
  hears(unblock("198.51.100.0/24", 5s));
  hears(unblock("198.51.100.0/24", 5s));
  hears(block_of("198.51.100.7", now - 6s, 5060));
  hears(manual_block_of("198.51.100.8", now - 6s));
  hears(policy::Offences{policy::Target::of(prefix("198.51.100.7")), {now - 6s}});
  hears(manual_block_of("198.51.0.0/16", now - 6s));
  hears(block_of("198.51.100.9", now - 4s));
  hears(block_of("203.0.113.1", now - 2h));
  hears(SharedDocument{"system.toml", "", now});
  CHECK(host.told ==
        Lines{"lift 198.51.100.0/24", "block 198.51.0.0/16", "block 198.51.100.9", "system.toml"});
}

TEST_CASE_FIXTURE(IntakeFixture,
                  "an unblock made here bars older blocks and is not applied again") {
  intake.record_lift(unblock("198.51.100.7", 0s), now);
  hears(unblock("198.51.100.7", 0s));
  hears(block_of("198.51.100.7", now - 1s));
  CHECK(host.told.empty());
}

TEST_CASE_FIXTURE(IntakeFixture, "a lift ends no more than it names") {
  lifts.add(Lift::of(prefix("198.51.100.7"), 5060, true, now), now);
  CHECK(lifts.ends(block_of("198.51.100.7", now, 5060)));
  CHECK_FALSE(lifts.ends(block_of("198.51.100.7", now, 5061)));
  CHECK_FALSE(lifts.ends(block_of("198.51.100.7", now)));
  CHECK_FALSE(lifts.ends(manual_block_of("198.51.100.7", now)));

  lifts.add(unblock("2001:db8::7", 0s), now);
  CHECK(lifts.ends(block_of("2001:db8::/64", now)));
  CHECK_FALSE(lifts.ends(manual_block_of("2001:db8::/64", now)));

  policy::Block refusal = block_of("203.0.113.7", now - 1s, 5060);
  lifts.add(Lift::of(refusal), now);
  CHECK(lifts.ends(refusal));
  CHECK_FALSE(lifts.ends(block_of("203.0.113.7", now - 500ms, 5060)));
  refusal.drops = policy::Drops::invite;
  CHECK_FALSE(lifts.ends(refusal));
}

TEST_CASE_FIXTURE(IntakeFixture, "unblocks outlast a restart, and at the cap the oldest go") {
  for (int i = 30; i > 0; --i) {
    lifts.add(unblock("198.51.100." + std::to_string(i), i * 1s), now);
    if (i < 4) lifts.save(now);
  }
  const UnblockTombstones restarted{host.state() / "unblocks", 20, now};
  CHECK(lifts.all(now).size() <= 20);
  CHECK(restarted.all(now).size() == lifts.all(now).size());
  CHECK(restarted.ends(block_of("198.51.100.1", now - 1min)));
  CHECK_FALSE(restarted.ends(block_of("198.51.100.30", now - 1min)));
  CHECK(restarted.all(now + kRemembered).empty());
}

TEST_CASE_FIXTURE(IntakeFixture, "a bad line is counted, and its neighbours are taken") {
  const std::string good = encode(block_of("198.51.100.7", now), kRedisTime);
  intake.take(std::vector<std::string_view>{"", "1 {}", good}, kRedisTime, now);
  CHECK(intake.refused() == 2);
  CHECK(host.told == Lines{"block 198.51.100.7"});
}

TEST_CASE_FIXTURE(IntakeFixture, "a failure counts once, however often Redis shows it") {
  SharedFailure own = failure_of("198.51.100.7", now - 1min, 0);
  intake.record_failure(own);
  hears(own);
  hears(failure_of("198.51.100.7", now - 2h, own.number + 1));
  CHECK(host.told.empty());
  for (int i = 0; i < 3; ++i) hears(failure_of("198.51.100.7", now, own.number + 2));
  CHECK(host.told.size() == 1);
}

TEST_CASE_FIXTURE(IntakeFixture, "an unblock ends earlier failures and their ladder") {
  hears(unblock("198.51.100.7", 5s));
  host.told.clear();
  hears(failure_of("198.51.100.7", now - 6s, 1));
  hears(policy::FailureOffence{prefix("198.51.100.7"), 1, now - 6s, now, now + 1h});
  CHECK(host.told.empty());
  hears(failure_of("198.51.100.7", now - 4s, 2));
  hears(policy::FailureOffence{prefix("198.51.100.7"), 1, now - 4s, now, now + 1h});
  CHECK(host.told.size() == 2);
}

TEST_CASE("no number of holds and failures crowds a block out of the outbox") {
  Outbox outbox{2};
  outbox.set_online(true);
  for (std::uint64_t i = 0; i < 5; ++i) {
    outbox.add(hold_of("203.0.113.7", {}));
    outbox.add(failure_of("198.51.100.7", {}, i));
  }
  outbox.add(block_of("198.51.100.7", {}));
  CHECK_FALSE(outbox.take_resync_due());
  CHECK_FALSE(std::get<policy::Block>(outbox.take(1, {}, {}).at(0)).held);
}

TEST_CASE("the outbox puts blocks first, and at its cap asks for a resync") {
  Outbox outbox{2};
  outbox.set_online(true);
  outbox.add(registration_of({}, 1h));
  outbox.add(registration_of({}, 1h));
  outbox.add(block_of("198.51.100.7", {}));
  CHECK_FALSE(outbox.take_resync_due());
  outbox.add(registration_of({}, 1h));
  CHECK(outbox.overflows() == 1);
  CHECK(outbox.take_resync_due());
  CHECK(std::holds_alternative<policy::Block>(outbox.take(1, {}, {}).at(0)));
  CHECK(outbox.take(5, {}, {}).size() == 2);
}

TEST_CASE("without Redis the outbox holds only what the node's state cannot tell later") {
  Outbox outbox{10};
  outbox.put_back({block_of("198.51.100.7", {}), registration_of({}, 1h), registration_of({}, 0s),
                   SharedDocument{"system.toml", "", {}}});
  CHECK(outbox.size() == 1);
  CHECK(outbox.take_resync_due());
}

}  // namespace sipsieve::cluster::test
