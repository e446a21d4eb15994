#pragma once

#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "cluster/changes/codec.hpp"
#include "sipsieve/cluster/local_node.hpp"
#include "unit/config/fixtures.hpp"

namespace sipsieve::cluster::test {

using config::testing::Etc;
using Lines = std::vector<std::string>;

inline constexpr Timebase kRedisTime{24h * 20'000};

inline net::Prefix prefix(std::string_view text) { return net::parse_prefix(text).value(); }

// Of an address or, with a port, of an endpoint.
inline policy::Block block_of(std::string_view address, Instant since, std::uint16_t port = 0) {
  policy::Block block{.target = policy::Target::of(prefix(address)),
                      .since = since,
                      .expires = since + 1h,
                      .node = "a"};
  if (port != 0) block.target = {block.target.address, port, net::Transport::udp};
  return block;
}

inline policy::Block manual_block_of(std::string_view address, Instant since) {
  policy::Block block = block_of(address, since);
  block.cause = policy::Cause::manual;
  block.expires = kNever;
  return block;
}

inline policy::Registration registration_of(Instant since, Duration lasts) {
  return {block_of("203.0.113.7", since, 5060).target.endpoint(), "1001", "acme.example", since,
          since + lasts};
}

inline SharedFailure failure_of(std::string_view address, Instant at, std::uint64_t number) {
  return {{.endpoint = block_of(address, at, 5070).target.endpoint(),
           .name = ~std::uint64_t{0},
           .device = "1001@acme.example",
           .status = 403,
           .proved = true,
           .at = at},
          at + 1h,
          number};
}

inline policy::Block hold_of(std::string_view address, Instant since) {
  policy::Block hold = block_of(address, since, 5060);
  hold.standing = policy::Standing::verified;
  hold.held = true;
  return hold;
}

// A node with real documents, which notes what it is told of blocks.
class RecordingNode final : public LocalNode {
 public:
  config::SnapshotPtr snapshot() const override { return current; }
  config::Edited edit(const config::EditFunction& edit, std::string_view /*by*/) override {
    config::Edited edited = edit(*current);
    if (edited) current = edited->snapshot;
    return edited;
  }
  void adopt(std::span<const Change> changes) override {
    for (const Change& change : changes) {
      const auto* block = std::get_if<policy::Block>(&change);
      told.push_back(block != nullptr ? "block " + to_string(block->target) : "other");
    }
  }
  void apply(const Lift& lift) override {
    told.push_back("lift " + net::to_string(lift.scope.addresses));
  }
  void visit_state(const std::function<void(Change)>& /*visit*/) override { FAIL("not expected"); }
  void with_engine(const std::function<void(policy::Engine&)>& /*call*/) override {
    FAIL("not expected");
  }
  void set_gate_share(double /*share*/, bool /*crowded*/) override { FAIL("not expected"); }

  std::filesystem::path state() const { return etc.settings_file().parent_path() / "state"; }

  Etc etc{{{"system.toml", ""}, {"accounts/acme.toml", "realms = ['acme.example']"}}};
  config::SnapshotPtr current = etc.load();
  Lines told;
};

}  // namespace sipsieve::cluster::test
