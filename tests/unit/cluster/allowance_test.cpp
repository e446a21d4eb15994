#include <doctest/doctest.h>

#include "cluster/allowances/allowance_codec.hpp"

namespace sipsieve::cluster {
namespace {

Allowance allowance_of(Instant since, Duration lasts) {
  return {.address = net::parse_prefix("198.51.100.0/24").value(),
          .since = since,
          .expires = since + lasts,
          .reason = "ticket \"7\""};
}

}  // namespace

TEST_CASE("a later order replaces an allowance, and a node that was away cannot bring it back") {
  const Instant now = Clock::now();
  for (const Duration next : {0min, 10min}) {
    AllowanceTable here;
    AllowanceTable away;
    here.put(allowance_of(now, 1h), now);
    away.merge(here.with_ended(now), now);
    here.put(allowance_of(now, next), now);

    const Instant later = now + 30min;
    CHECK(away.in_force(later).size() == 1);
    here.merge(away.with_ended(later), later);
    away.merge(here.with_ended(later), later);
    CHECK(here.in_force(later).empty());
    CHECK(away.in_force(later).empty());
    CHECK(here.with_ended(now + 1h).empty());
  }
}

TEST_CASE("an order outranks one from a node whose clock is ahead") {
  const Instant now = Clock::now();
  Allowance ahead = allowance_of(now, 1h);
  ahead.version = Timebase::wall().stamp(now + 24h);
  ahead.kept_until = ahead.expires;
  AllowanceTable table;
  table.merge({&ahead, 1}, now);
  table.put(allowance_of(now, 0s), now);
  table.merge({&ahead, 1}, now);
  CHECK(table.in_force(now).empty());
}

TEST_CASE("saved allowances run on, and damaged lines are passed over") {
  const Instant now = Clock::now();
  AllowanceTable before;
  before.put(allowance_of(now, 1h), now);
  AllowanceTable after;

  CHECK(after.load("junk\n1 2 {}\n" + before.save(now) + "1 2 {\"addr", now + 10min) == 3);

  REQUIRE(after.in_force(now + 59min).size() == 1);
  CHECK(after.in_force(now + 59min).front().reason == "ticket \"7\"");
  CHECK(after.in_force(now + 61min).empty());
}

TEST_CASE("allowances have a cap, and those that ended make room") {
  const Instant now = Clock::now();
  AllowanceTable table;
  Allowance each = allowance_of(now, 1h);
  for (std::uint32_t i = 0; i < AllowanceTable::kCap; ++i) {
    each.address = net::Prefix::of(net::Address::v4(i));
    table.put(each, now);
  }
  CHECK(table.put(each, now));
  CHECK_FALSE(table.put(allowance_of(now, 1h), now));
  CHECK(table.put(allowance_of(now + 2h, 1h), now + 2h));
}

}  // namespace sipsieve::cluster
