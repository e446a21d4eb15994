// Input: what an operator types as a time, a range of ports or a filter of events.
#include "sipsieve/events/moment.hpp"
#include "sipsieve/events/selection.hpp"
#include "sipsieve/net/ports.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void run_argument(std::string_view input) {
  const std::chrono::system_clock::time_point now{24h * 20'000};
  const auto start = events::parse_moment(input, events::DayEdge::start, now);
  const auto end = events::parse_moment(input, events::DayEdge::end, now);
  require(start || is_text(start.error()), "a bad time is told as text");
  require(!start || !end || *start <= *end, "a day does not end before it starts");

  const auto ports = net::parse_port_range(input);
  require(ports ? ports->first > 0 && ports->first <= ports->last &&
                      net::parse_port_range(to_string(*ports)) == *ports
                : is_text(ports.error()),
          "a range of ports runs upwards, and can be written out");

  for (const auto& criterion : events::EventSelection::kCriteria) {
    const auto selection = events::EventSelection::parse({{criterion.name, std::string{input}}});
    require(selection || is_text(selection.error().message), "a bad filter is told as text");
  }
}

Seeds argument_seeds() {
  return {"2026-01-31T12:00:00.5+01:00",
          "2026-01-31",
          "12:00",
          "yesterday",
          "@1769860800",
          "1h30m ago",
          "5080-5089",
          "[2001:db8::7]:5060",
          "block,unblock",
          "1001@Acme.example"};
}

}  // namespace

const FuzzTarget kArguments{"arguments", argument_seeds, run_argument};

}  // namespace sipsieve::fuzz
