#include "sipsieve/dns/host_table.hpp"

#include <doctest/doctest.h>

namespace sipsieve::dns {
namespace {

HostAnswer answer_with(const char* address, Duration ttl = 300s, std::size_t service = 0) {
  HostAnswer answer{.ttl = ttl};
  const net::Address parsed = net::parse_address(address).value();
  answer.addresses.at(route_of(service, parsed.is_v4())).push_back(parsed);
  return answer;
}

HostAnswer no_reply() {
  HostAnswer answer;
  answer.errors.fill("timeout");
  return answer;
}

struct OneHost {
  OneHost() { table.set_names({name}); }

  void hears(const HostAnswer& answer) { table.take(name, answer, now); }
  const HostState& host() const { return table.hosts().at(name); }
  Duration asks_again_in() const { return host().due - now; }
  std::string addresses() const {
    std::string text;
    for (const net::Address address : host().addresses()) text += net::to_string(address) + ' ';
    return text;
  }

  std::string name = "sip.carrier.example";
  Instant now{1h};
  HostTable table;
};

}  // namespace

TEST_CASE_FIXTURE(OneHost, "a name follows its answers, as often as their TTL says") {
  CHECK(host().due <= now);
  hears(answer_with("192.0.2.7", 300s));
  CHECK(asks_again_in() == 300s);
  hears(answer_with("2001:db8::7", 0s));
  CHECK(addresses() == "2001:db8::7 ");
  CHECK(asks_again_in() == 1s);
  hears(answer_with("192.0.2.7", 168h));
  CHECK(asks_again_in() == 1h);
}

TEST_CASE_FIXTURE(OneHost, "the last good answer stays while DNS fails or has no address") {
  hears(answer_with("192.0.2.7"));
  for (const Duration wait : {1s, 2s, 4s, 8s, 16s, 30s, 30s}) {
    hears(no_reply());
    CHECK(asks_again_in() == wait);
  }
  CHECK(host().error == "timeout");
  hears({});
  CHECK(host().error == "DNS has no address for it");
  CHECK(addresses() == "192.0.2.7 ");

  hears(answer_with("192.0.2.8"));
  CHECK(addresses() == "192.0.2.8 ");
  CHECK(host().error.empty());
}

TEST_CASE_FIXTURE(OneHost, "a failed question keeps only its own old addresses") {
  HostAnswer both = answer_with("192.0.2.9", 300s, 1);
  both.addresses.front() = answer_with("192.0.2.7").addresses.front();
  hears(both);

  HostAnswer without_srv = answer_with("192.0.2.8");
  without_srv.errors.at(route_of(1, true)) = "refused";
  hears(without_srv);

  CHECK(addresses() == "192.0.2.8 192.0.2.9 ");
  CHECK(host().error == "refused");
}

TEST_CASE_FIXTURE(OneHost, "a server that never answers SRV questions is no fault") {
  HostAnswer answer = answer_with("192.0.2.7");
  answer.errors.at(route_of(1, true)) = "timeout";
  hears(answer);
  CHECK(host().error.empty());
  CHECK(asks_again_in() == 30s);
}

TEST_CASE_FIXTURE(OneHost, "saved answers come back, but for damaged lines and dropped names") {
  hears(answer_with("2001:db8::7", 300s, 3));
  HostTable loaded = HostTable::load("junk\n\nold.example old.example 192.0.2.1\n" + table.save() +
                                     "sip.carrier.example sip.carrier.example 192.0.2.2");
  loaded.set_names({name, "new.example"});

  CHECK(loaded.addresses() == table.addresses());
  CHECK(loaded.hosts().at(name).by_route == host().by_route);
  CHECK(loaded.hosts().at(name).due <= now);
}

}  // namespace sipsieve::dns
