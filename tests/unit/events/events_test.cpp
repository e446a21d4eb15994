#include <doctest/doctest.h>

#include <cstdlib>
#include <ctime>
#include <nlohmann/json.hpp>
#include <utility>
#include <vector>

#include "sipsieve/base/time.hpp"
#include "sipsieve/events/block_text.hpp"
#include "sipsieve/events/event_text.hpp"
#include "sipsieve/events/moment.hpp"
#include "sipsieve/events/selection.hpp"

namespace sipsieve::events {
namespace {

using nlohmann::json;

constexpr std::int64_t kMidnightUtc = 1'774'742'400;  // 29 March 2026, when summer time begins

// Noon UTC of that day, in central Europe.
struct CentralEurope {
  CentralEurope() {
    ::setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
    ::tzset();
  }

  Duration after_midnight(std::string_view text, DayEdge edge = DayEdge::start) const {
    return parse_moment(text, edge, now).value().time_since_epoch() - kMidnightUtc * 1s;
  }

  std::chrono::system_clock::time_point now{kMidnightUtc * 1s + 12h};
};

json block_event() {
  return json::parse(
      R"({"event": "block", "address": "2001:db8::7", "port": 5070, "transport": "udp",
      "drops": "register", "seconds": 600, "cause": "alone", "scope": "device", "key": "1001@acme.example",
      "limit": "per_second.registrations", "allowed": 4, "device": "1001@acme.example",
      "realm": "acme.example", "account": null, "user_agent": null})");
}

bool selects(const char* criterion, const char* value, const json& event = block_event()) {
  return EventSelection::parse({{criterion, value}}).value().takes(event);
}

}  // namespace

TEST_CASE_FIXTURE(CentralEurope,
                  "a moment is a date, a time, a Unix time or a duration before now") {
  CHECK(after_midnight("2026-03-29") == -1h);
  CHECK(after_midnight("2026-03-29", DayEdge::end) == 22h - 1us);
  CHECK(after_midnight("2026-03-29 12:00") == 10h);
  CHECK(after_midnight("2026-03-29T12:00:01.5Z") == 12h + 1500ms);
  CHECK(after_midnight("2026-03-29 12:00:00 -05:30") == 17h + 30min);
  CHECK(after_midnight("2026-03-29T12:00+0100", DayEdge::end) == 11h);
  CHECK(after_midnight("9:30") == 7h + 30min);
  CHECK(after_midnight("Yesterday") == -25h);
  CHECK(after_midnight("yesterday 23:00") == -2h);
  CHECK(after_midnight("today") == -1h);
  for (const char* day : {"20260329", "29.3.2026", "29 March 2026", "29-Mar-2026", "Mar 29",
                          "Sunday, March 29, 2026"}) {
    CAPTURE(std::string_view{day});
    CHECK(after_midnight(day) == -1h);
  }
  for (const char* noon : {"20260329T120000Z", "Sun, 29 Mar 2026 12:00:00 GMT", "Mar 29 14:00:00",
                           "Sun 2026-03-29 12:00:00 UTC"}) {
    CAPTURE(std::string_view{noon});
    CHECK(after_midnight(noon) == 12h);
  }
  CHECK(after_midnight("Dec 31") == after_midnight("2025-12-31"));
  CHECK(after_midnight("tomorrow") == 22h);
  CHECK(after_midnight("-1h") == 11h);
  CHECK(after_midnight("20736000") == 12h - 240 * 24h);
  CHECK(after_midnight("0") == 12h);
  CHECK(after_midnight("90") == 12h - 90s);
  CHECK(after_midnight("2 hours ago") == 10h);
  CHECK(after_midnight("@1774742401") == 1s);
  CHECK(after_midnight("1774742401.25") == 1250ms);
}

TEST_CASE_FIXTURE(CentralEurope, "what is no moment is refused") {
  CHECK(parse_moment("2026-02-30", DayEdge::start, now).error() == "there is no day 2026-02-30");
  for (const char* bad :
       {"", "soon", "03/04/2026", "2026-13-01", "2026-03-29 25:00", "2026-03-29 12:60",
        "9999-01-01", "2026-03-29x", "@99999999999999999999"}) {
    CHECK_MESSAGE(!parse_moment(bad, DayEdge::start, now), bad);
  }
}

TEST_CASE("a selection takes the events that meet every criterion") {
  CHECK(selects("address", "2001:db8::/32"));
  CHECK(selects("address", "[2001:db8::7]:5070"));
  CHECK_FALSE(selects("address", "[2001:db8::7]:5071"));
  CHECK(selects("address", "192.0.2.7:5060", {{"event", "allow"}, {"address", "192.0.2.0/24"}}));
  CHECK_FALSE(selects("address", "::/0", {{"event", "reload"}}));
  CHECK(selects("device", "1001@ACME.example"));
  CHECK(selects("device", "1001"));
  CHECK_FALSE(selects("device", "100"));
  CHECK(selects("realm", "Acme.Example"));
  CHECK_FALSE(selects("account", "acme"));
  CHECK(selects("cause", "manual,alone"));
  CHECK_FALSE(selects("cause", "manual"));
  CHECK_FALSE(selects("type", "unblock"));
  CHECK_FALSE(
      EventSelection::parse({{"type", "block"}, {"realm", "other"}}).value().takes(block_event()));
  CHECK(EventSelection::parse({{"cause", "flood"}}).error().message.contains("alone, crowd"));
}

TEST_CASE("a block has the same words in a table, the log and a chat") {
  json block = block_event();
  block.update({{"seconds", 59.632}, {"held", true}, {"allowed", 1}, {"user_agent", "a\nb"}});
  const std::string cause = "device 1001@acme.example over 1 registration a second";
  const std::string rest =
      " [2001:db8::7]:5070/udp for 1m, dropping REGISTER: " + cause + " (User-Agent: a\\x0ab)";
  CHECK(why_blocked(block) == "held: " + cause);
  CHECK(block_sentence(block) == "held" + rest);
  CHECK(summary(block) == "Held" + rest);

  for (const auto& [change, words] : std::vector<std::pair<json, std::string>>{
           {{{"cause", "failures"}, {"limit", "failures.wrong_passwords"}},
            "too many wrong passwords (limit 4), last as 1001@acme.example"},
           {{{"cause", "rule"}, {"scope", "rule"}, {"limit", "abroad"}},
            "rule abroad allows 4 for 1001@acme.example"},
           {{{"cause", "access_list"}, {"scope", "account"}, {"key", "acme"}},
            "not admitted by the access list of account acme"},
           {{{"cause", "manual"}, {"reason", "fraud"}, {"node", "sbc2"}},
            "by hand: fraud (on sbc2)"}}) {
    block = block_event();
    block.update(change);
    CHECK(why_blocked(block) == words);
    CHECK(block_sentence(block).ends_with(": " + words));
    CHECK(report_sentence(block).ends_with(": " + words));
  }
}

TEST_CASE("a summary stands on its own") {
  CHECK(summary(block_event()) ==
        "Blocked [2001:db8::7]:5070/udp for 10m, dropping REGISTER: device 1001@acme.example "
        "over 4 registrations a second");
  CHECK(summary({{"event", "name_under_attack"}, {"device", "a@b"}, {"addresses", 12}}) ==
        "a@b is under attack: wrong passwords come from 12 addresses");
  CHECK(summary({{"event", "block"},
                 {"mode", "observe"},
                 {"address", "192.0.2.1"},
                 {"count", 3},
                 {"drops", "all"},
                 {"cause", "manual"},
                 {"by", "ops"}}) ==
        "Would block 192.0.2.1 and 2 more with no end, dropping all: by hand [ops]");
  CHECK(summary({{"event", "flood_ended"}, {"dropped", 900}, {"seconds", 4}}) ==
        "The flood is over: the gate dropped 900 packets in 4 s");
  CHECK(summary({{"event", "new_kind"}, {"id", 1}, {"list", "drop"}}) == "new_kind: list drop");
}

}  // namespace sipsieve::events
