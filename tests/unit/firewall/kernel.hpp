#pragma once

#include <doctest/doctest.h>

#include <array>
#include <cstdio>
#include <functional>
#include <string>
#include <thread>

#include "sipsieve/config/read/load.hpp"
#include "sipsieve/firewall/firewall.hpp"
#include "support/network.hpp"

namespace sipsieve::firewall::testing {

inline net::Prefix prefix(std::string_view text) { return net::parse_prefix(text).value(); }

inline net::Endpoint endpoint(std::string_view text,
                              net::Transport transport = net::Transport::udp) {
  return net::parse_endpoint(text, transport).value();
}

inline policy::Block block_of(const net::Endpoint& sender, Duration span,
                              policy::Drops drops = policy::Drops::all) {
  return {policy::Target::of(sender), drops, policy::Cause::alone, Clock::now(),
          Clock::now() + span};
}

inline bool eventually(const std::function<bool()>& holds) {
  for (const Instant deadline = Clock::now() + 60s; Clock::now() < deadline;) {
    if (holds()) return true;
    std::this_thread::sleep_for(10ms);
  }
  return false;
}

// A firewall in a network namespace of its own.
class Kernel {
 public:
  Kernel() { sipsieve::test::enter_new_network(); }

  // Opened and configured, and yet to start.
  void open(std::string_view settings = "", const std::string& system = "") {
    firewall.reset();
    firewall = Firewall::open(load(settings, system)->settings().caps).value();
    configure(settings, system);
  }

  void start(std::string_view settings = "", const std::string& system = "") {
    open(settings, system);
    REQUIRE(firewall->start() == Result<>{});
  }

  void configure(std::string_view settings, const std::string& system = "",
                 const std::string& account = "") const {
    const auto snapshot = load(settings, system, account);
    REQUIRE(firewall->configure(*snapshot, {}, snapshot->settings().mode) == Result<>{});
  }

  bool holds(const BlockKey& block) const { return firewall->dropped({&block, 1})[0].has_value(); }

  // What a shell command prints, errors too.
  static std::string run(const std::string& command) {
    const auto close = [](std::FILE* stream) { ::pclose(stream); };
    const std::unique_ptr<std::FILE, decltype(close)> pipe{
        ::popen(("PATH=$PATH:/usr/sbin:/sbin; exec 2>&1; " + command).c_str(), "r")};
    std::string output;
    std::array<char, 4096> chunk{};
    while (std::fgets(chunk.data(), chunk.size(), pipe.get()) != nullptr) output += chunk.data();
    return output;
  }

  static std::string nft(const std::string& commands) {
    return run(fmt::format("nft -f - <<'END'\n{}\nEND", commands));
  }
  static std::string table() { return nft("list table inet sipsieve"); }
  static std::string set(const std::string& name) { return nft("list set inet sipsieve " + name); }

  std::unique_ptr<Firewall> firewall;

 private:
  static config::SnapshotPtr load(std::string_view settings, const std::string& system,
                                  const std::string& account = "") {
    std::map<std::string, std::string> documents{{"system.toml", system}};
    if (!account.empty()) documents.emplace("accounts/acme.toml", account);
    auto loaded = config::load_texts(settings, documents);
    REQUIRE(loaded.has_value());
    return *loaded;
  }
};

}  // namespace sipsieve::firewall::testing
