#include "sipsieve/runtime/blocks/block_index.hpp"

#include <algorithm>
#include <charconv>
#include <limits>
#include <ranges>
#include <tuple>
#include <utility>

#include "sipsieve/base/text.hpp"

namespace sipsieve::runtime {
namespace {

bool mentions(std::string_view text, std::string_view part) {
  const auto alike = [](char a, char b) { return ascii_lower(a) == ascii_lower(b); };
  return !std::ranges::search(text, part, alike).empty();
}

bool mentions(const policy::Target& target, const policy::Block& block, std::string_view part) {
  const auto has_part = [part](const std::string* text) { return mentions(*text, part); };
  const std::string scope = scope_name(block.limit);
  const std::string limit = limit_name(block.limit);
  const std::array texts{
      &block.key,        &limit,        &block.device, &block.realm,      &block.account,
      &block.first_line, &block.reason, &block.node,   &block.user_agent, &scope};
  return std::ranges::any_of(texts, has_part) || mentions(to_string(block.cause), part) ||
         mentions(to_string(target), part);
}

}  // namespace

std::string to_string(const BlockKey& key) {
  std::string address = net::to_string(key.target.address);
  std::ranges::replace(address, '/', '_');  // so that it needs no escaping in a URL
  return fmt::format("{}~{}~{}~{}", address, key.target.port,
                     key.target.transport ? net::to_string(*key.target.transport) : "any",
                     key.manual ? "manual" : to_string(key.drops));
}

std::optional<BlockKey> parse_block_key(std::string_view text) {
  std::vector<std::string> parts;
  for (const auto part : std::views::split(text, '~')) parts.emplace_back(part.begin(), part.end());
  if (parts.size() != 4) return std::nullopt;
  std::ranges::replace(parts[0], '_', '/');
  const auto address = net::parse_prefix(parts[0]);
  if (!address) return std::nullopt;

  BlockKey key{.target = policy::Target::of(*address),
               .drops = policy::parse_drops(parts[3]).value_or(policy::Drops::all),
               .manual = parts[3] == "manual"};
  std::from_chars(parts[1].data(), parts[1].data() + parts[1].size(), key.target.port);
  if (parts[2] != "any") {
    key.target.transport = parts[2] == "tcp" ? net::Transport::tcp : net::Transport::udp;
  }
  if (to_string(key) != text) return std::nullopt;
  return key;
}

policy::Block IndexedBlock::block() const {
  policy::Block whole = *shared;
  whole.target = target;
  return whole;
}

void append_sharing_details(std::vector<IndexedBlock>& blocks, const policy::Block& block) {
  const policy::Block* last = blocks.empty() ? nullptr : blocks.back().shared.get();
  const bool same_list =
      last != nullptr && std::tie(last->since, last->expires, last->reason, last->node) ==
                             std::tie(block.since, block.expires, block.reason, block.node);
  blocks.push_back(same_list ? IndexedBlock{block.target, blocks.back().shared}
                             : IndexedBlock::of(block));
}

bool BlockFilter::matches(const policy::Target& target, const policy::Block& details) const {
  return (!address || address->overlaps(target.address)) &&
         (!port || !target.is_endpoint() || *port == target.port) &&
         (!cause || *cause == details.cause) && (account.empty() || account == details.account) &&
         (realm.empty() || realm == details.realm) &&
         (device.empty() || device == details.device ||
          (device_in_any_case && equal_ignoring_case(device, details.device))) &&
         (search.empty() || mentions(target, details, search));
}

void BlockIndex::put(std::span<const IndexedBlock> blocks) {
  const std::scoped_lock lock{mutex_};
  for (const IndexedBlock& listed : blocks) {
    // A long list comes in order.
    auto& entry = blocks_.try_emplace(blocks_.end(), listed.key())->second;
    if (entry) uncount(*entry);
    entry = listed.shared;
    ++counts_.at(std::to_underlying(entry->cause));
    ++totals_.at(std::to_underlying(entry->cause));
    if (entry->held) holds_ = {holds_.in_force + 1, holds_.total + 1};
    first_end_ = std::min(first_end_, entry->expires);
  }
}

void BlockIndex::uncount(const policy::Block& block) {
  --counts_.at(std::to_underlying(block.cause));
  if (block.held) --holds_.in_force;
}

BlockIndex::Map::iterator BlockIndex::remove(Map::iterator entry) {
  uncount(*entry->second);
  return blocks_.erase(entry);
}

void BlockIndex::erase(std::span<const BlockKey> keys) {
  const std::scoped_lock lock{mutex_};
  for (const BlockKey& key : keys) {
    if (const auto entry = blocks_.find(key); entry != blocks_.end()) remove(entry);
  }
}

std::vector<IndexedBlock> BlockIndex::expire(Instant time) {
  const std::scoped_lock lock{mutex_};
  std::vector<IndexedBlock> over;
  if (time < first_end_) return over;
  first_end_ = kNever;
  for (auto entry = blocks_.begin(); entry != blocks_.end();) {
    if (entry->second->expires <= time) {
      over.push_back({entry->first.target, entry->second});
      entry = remove(entry);
    } else {
      first_end_ = std::min(first_end_, entry->second->expires);
      ++entry;
    }
  }
  return over;
}

std::optional<IndexedBlock> BlockIndex::find(const BlockKey& key) const {
  const std::scoped_lock lock{mutex_};
  const auto entry = blocks_.find(key);
  if (entry == blocks_.end()) return std::nullopt;
  return IndexedBlock{key.target, entry->second};
}

BlockPage BlockIndex::page(const BlockFilter& filter, Instant now,
                           const std::optional<BlockKey>& start, std::size_t size) const {
  const std::scoped_lock lock{mutex_};
  BlockPage found;
  for (const auto& [key, block] : blocks_) {
    if (block->expires <= now || !filter.matches(key.target, *block)) continue;
    ++found.total;
    if (found.next || (start && key < *start)) continue;
    if (found.blocks.size() < size) {
      found.blocks.push_back({key.target, block});
    } else {
      found.next = key;
    }
  }
  return found;
}

std::vector<IndexedBlock> BlockIndex::all(const BlockFilter& filter, Instant now) const {
  return page(filter, now, std::nullopt, std::numeric_limits<std::size_t>::max()).blocks;
}

std::vector<net::Prefix> BlockIndex::manual_addresses(Instant now) const {
  const std::scoped_lock lock{mutex_};
  std::vector<net::Prefix> addresses;
  addresses.reserve(counts_.at(std::to_underlying(policy::Cause::manual)));
  for (const auto& [key, block] : blocks_) {
    if (key.manual && block->expires > now) addresses.push_back(key.target.address);
  }
  return addresses;
}

BlockIndex::CountsByCause BlockIndex::counts() const {
  const std::scoped_lock lock{mutex_};
  return counts_;
}

BlockIndex::CountsByCause BlockIndex::totals() const {
  const std::scoped_lock lock{mutex_};
  return totals_;
}

BlockIndex::HoldCounts BlockIndex::holds() const {
  const std::scoped_lock lock{mutex_};
  return holds_;
}

}  // namespace sipsieve::runtime
