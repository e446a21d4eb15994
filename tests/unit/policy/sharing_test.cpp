#include <fmt/core.h>

#include <deque>
#include <random>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

// Three engines that exchange through a map, as nodes do through Redis.
class Nodes {
 public:
  explicit Nodes(const std::string& system, const Documents& documents = {}) {
    for (int node = 0; node < 3; ++node) scenes_.emplace_back(system, documents).engine().share(3);
  }

  Scene& operator[](std::size_t node) { return scenes_[node % scenes_.size()]; }

  void wait(Duration span) {
    for (Scene& scene : scenes_) scene.wait(span);
    for (std::size_t node = 0; node < scenes_.size(); ++node) exchange(node);
  }

  // Sends from each node in turn, and returns how many went before one made a block.
  template <typename Send>
  int spread_until_blocked(Duration gap, Send send) {
    for (int sent = 1; sent <= 200; ++sent) {
      send((*this)[sent], sent);
      if (!(*this)[sent].made.empty()) return sent;
      wait(gap);
    }
    return 0;
  }

 private:
  void exchange(std::size_t node) {
    Engine& engine = scenes_[node].engine();
    for (const SharedKey& key : engine.take_changes(1000, false)) {
      stated_[key.name][node] = key.bins;
      std::vector<SharedBin> others;
      for (const auto& [other, bins] : stated_[key.name]) {
        if (other != node) others.insert(others.end(), bins.begin(), bins.end());
      }
      engine.set_remote(key.handle, others);
    }
  }

  std::deque<Scene> scenes_;
  std::map<std::string, std::map<std::size_t, std::vector<SharedBin>>> stated_;
};

void invite_from_one_endpoint(Scene& scene, int /*sent*/) {
  scene.stranger("1001@acme.example", "198.51.100.7:5060").sends(kInvite);
}

}  // namespace

TEST_CASE("a sender that spreads over three nodes gets one limit, in every scope") {
  for (const std::string_view scope : config::kScopeNames) {
    Nodes nodes{fmt::format("{}.per_second.invites = 10", scope)};
    const int sent = nodes.spread_until_blocked(20ms, invite_from_one_endpoint);
    CHECK(sent == 13);
    CHECK(
        nodes[sent].blocks() ==
        Lines{fmt::format("198.51.100.7:5060/udp invite 10s alone {} per_second.invites", scope)});
  }
}

TEST_CASE("one that changes port as well loses its address") {
  Nodes nodes{"device.per_second.invites = 10"};
  int blocked_at = 0;
  for (int sent = 1; sent <= 30 && blocked_at == 0; ++sent) {
    nodes[sent].stranger("1001@acme.example", fmt::format("198.51.100.7:{}", sent)).sends(kInvite);
    if (!nodes[sent].offences.empty()) blocked_at = sent;
    nodes.wait(20ms);
  }
  CHECK(blocked_at == 13);
}

TEST_CASE("one that keeps to the limit over three nodes is never accused") {
  Nodes nodes{"device = {per_second.invites = 10, per_minute.invites = 600}"};
  CHECK(nodes.spread_until_blocked(100ms, invite_from_one_endpoint) == 0);
}

TEST_CASE("a phone that becomes verified on one node is not counted twice on another") {
  Nodes nodes{"device.per_minute.registrations = 4"};
  Phone here = nodes[0].stranger("1001@acme.example", far_endpoint(1));
  here.sends(2, kRegister);
  nodes.wait(20ms);
  here.is_granted(1h);
  nodes[1].engine().adopt(nodes[0].registrations.back());
  nodes.wait(20ms);
  Phone there = nodes[1].stranger("1001@acme.example", far_endpoint(1));
  for (int i = 0; i < 3; ++i) {
    CHECK(nodes[1].made.empty());
    there.sends(kRegister);
    nodes.wait(20ms);
  }
  CHECK(nodes[1].made.size() == 1);
}

TEST_CASE("rules and tiers are spent across nodes") {
  const auto rule = [](const std::string& text) {
    return Documents{{"rules/r.toml", text + "\nkey = 'k'"}};
  };
  for (const auto& [system, documents] : std::vector<std::pair<std::string, Documents>>{
           {"tiers.default_capacities = [10]", {}},
           {"", rule("algorithm = 'fixed_window'\ncount = 10\nwindow = '1h'")},
           {"", rule("algorithm = 'leaky_bucket'\nrate = 0.01\nburst = 9")},
           {"", rule("algorithm = 'connections'\nconn = 10")}}) {
    Nodes nodes{system, documents};
    const int sent = nodes.spread_until_blocked(20ms, [](Scene& scene, int number) {
      scene.stranger("1@acme.example", far_endpoint(1))
          .sends({.method = "INVITE", .call_id = std::to_string(number)});
    });
    CHECK(sent >= 11);
    CHECK(sent <= 13);
  }
}

TEST_CASE("a call that ends on another node makes room") {
  Nodes nodes{"", {{"rules/calls.toml", "algorithm = 'connections'\nconn = 2\nkey = 'k'"}}};
  Phone there = nodes[0].registered("1@acme.example", far_endpoint(1));
  Phone here = nodes[1].registered("2@acme.example", far_endpoint(2));
  there.calls("a");
  here.calls("b");
  nodes.wait(20ms);
  CHECK(here.sends(3, kInvite) == 1);
  there.hangs_up("a");
  for (int tick = 0; tick < 3; ++tick) nodes.wait(100ms);
  CHECK(nodes[1].lifted.size() == 1);
}

TEST_CASE("any bins from another node are safe, and lapse") {
  Scene scene{"tiers.default_capacities = [1000]\ndevice.per_minute.invites = 1000"};
  scene.engine().share(2);
  Phone phone = scene.stranger("1001@acme.example", far_endpoint(1));
  phone.sends(kInvite);
  std::mt19937_64 random{3};
  std::vector<SharedBin> bins;
  for (int i = 0; i < 500; ++i) {
    const Duration offset{static_cast<std::int64_t>(random()) >> (i % 40)};
    bins.push_back({i % 40 == 0 ? Instant{offset} : scene.now() + offset,
                    static_cast<std::uint8_t>(random() % 14),
                    static_cast<std::uint32_t>(random())});
  }
  for (const SharedKey& key : scene.engine().take_changes(100, false))
    scene.engine().set_remote(key.handle, bins);
  scene.wait(61min);
  CHECK(phone.sends(100, kInvite) == 100);
}

}  // namespace sipsieve::policy::test
