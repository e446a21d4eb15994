#pragma once

#include <set>

#include "policy/blocking/active_blocks.hpp"
#include "policy/standing/standings.hpp"

namespace sipsieve::policy {

// The block of an address spares its verified endpoints, so a guesser with an account of its own
// could register a new port for each guess. Once an endpoint of an account has guessed at another
// name, the account's other endpoints at that address share the address's block.
//
// An account is its user alone, since many servers take any realm.
class GuessersAccounts {
 public:
  GuessersAccounts(std::size_t cap, const Ids& ids, Standings& standings, ActiveBlocks& blocks)
      : ids_(ids), standings_(standings), blocks_(blocks), accounts_(cap) {}

  // `block` is of the address of this verified endpoint, and for its guess.
  void add(const net::Endpoint& guesser, const Block& block) {
    const Instant now = block.since;
    const std::vector<Registration> accounts = standings_.registry().select(
        [&](const net::Endpoint& endpoint, const auto&) { return endpoint == guesser; }, now);
    std::set<std::string_view> users;
    for (const Registration& account : accounts) {
      users.insert(account.user);
      accounts_.find_or_add(id_of(guesser, account.user), now).expires = block.expires;
    }
    const auto is_sibling = [&](const net::Endpoint& endpoint, const Registry::Binding& binding) {
      return block.target.address.contains(endpoint.address) &&
             endpoint.transport == guesser.transport && users.contains(binding.name.user()) &&
             !blocks_.has(Target::of(endpoint), Cause::failures);
    };
    for (const Registration& sibling : standings_.registry().select(is_sibling, now)) {
      share(block, sibling.endpoint, now);
    }
  }

  // The SBC granted this user a request, which verifies the endpoint.
  void note_grant(const net::Endpoint& endpoint, std::string_view user, Instant now) {
    GuessersAccount* account = find(endpoint, user, now);
    if (account == nullptr || blocks_.has(Target::of(endpoint), Cause::failures)) return;
    ++account->new_endpoints;
    const net::Prefix address = standings_.address_of(endpoint);
    for (const Target& target : {Target::of(address), Target::of(address, endpoint.transport)}) {
      const Block* block = blocks_.get(target, Drops::all);
      if (block != nullptr && block->cause == Cause::failures) share(*block, endpoint, now);
    }
  }

  // Each new endpoint takes a place in the table of blocks, so only a few get passes.
  bool has_moved_too_often(const net::Endpoint& endpoint, std::string_view user,
                           Instant now) const {
    constexpr std::uint32_t kMostNewEndpoints = 32;
    const GuessersAccount* account = find(endpoint, user, now);
    return account != nullptr && account->new_endpoints >= kMostNewEndpoints;
  }

  void sweep(Instant now) { accounts_.sweep(now, 600); }

 private:
  struct GuessersAccount {
    std::uint64_t id = 0;
    Instant expires;
    std::uint32_t new_endpoints = 0;
  };

  GuessersAccount* find(const net::Endpoint& endpoint, std::string_view user, Instant now) const {
    return accounts_.empty() ? nullptr : accounts_.find(id_of(endpoint, user), now);
  }
  std::uint64_t id_of(const net::Endpoint& endpoint, std::string_view user) const {
    return ids_.text(
        user, ids_.of(standings_.address_of(endpoint)) + std::to_underlying(endpoint.transport));
  }
  void share(Block block, const net::Endpoint& endpoint, Instant now) {
    if (endpoint.port == 0) return;
    block.target = Target::of(endpoint);
    block.since = now;
    block.node.clear();
    blocks_.add(std::move(block));
  }

  Ids ids_;
  Standings& standings_;
  ActiveBlocks& blocks_;
  ExpiringTable<GuessersAccount> accounts_;
};

}  // namespace sipsieve::policy
