#include "sipsieve/cluster/allowances/allowance_table.hpp"

#include <algorithm>
#include <ranges>

#include "cluster/allowances/allowance_codec.hpp"

namespace sipsieve::cluster {

bool AllowanceTable::has_room(const net::Prefix& address, Instant now) {
  if (by_address_.size() < kCap || by_address_.contains(address)) return true;
  return std::erase_if(by_address_,
                       [now](const auto& entry) { return entry.second.kept_until <= now; }) > 0;
}

bool AllowanceTable::put(Allowance allowance, Instant now) {
  const std::scoped_lock lock{mutex_};
  if (!has_room(allowance.address, now)) return false;
  Allowance& held = by_address_[allowance.address];
  allowance.version = std::max(Timebase::wall().stamp(now), held.version + 1);
  allowance.kept_until = std::max(allowance.expires, held.kept_until);
  held = std::move(allowance);
  ++revision_;
  return true;
}

void AllowanceTable::merge(std::span<const Allowance> allowances, Instant now) {
  const std::scoped_lock lock{mutex_};
  for (const Allowance& allowance : allowances) {
    if (allowance.kept_until <= now || !has_room(allowance.address, now)) continue;
    const auto [entry, is_new] = by_address_.try_emplace(allowance.address, allowance);
    Allowance& held = entry->second;
    if (!is_new && held.version >= allowance.version) continue;
    const Instant kept_until = std::max(held.kept_until, allowance.kept_until);
    held = allowance;
    held.kept_until = kept_until;
    ++revision_;
  }
}

std::vector<Allowance> AllowanceTable::in_force(Instant now) const {
  std::vector<Allowance> allowances = with_ended(now);
  std::erase_if(allowances,
                [now](const Allowance& each) { return each.is_removal() || each.expires <= now; });
  return allowances;
}

std::vector<Allowance> AllowanceTable::with_ended(Instant now) const {
  const std::scoped_lock lock{mutex_};
  std::vector<Allowance> allowances;
  for (const auto& [address, allowance] : by_address_) {
    if (allowance.kept_until > now) allowances.push_back(allowance);
  }
  return allowances;
}

std::uint64_t AllowanceTable::revision() const {
  const std::scoped_lock lock{mutex_};
  return revision_;
}

std::string AllowanceTable::save(Instant now) const {
  const Timebase wall = Timebase::wall();
  std::string text;
  for (const Allowance& allowance : with_ended(now))
    text += encode_allowance(allowance, wall) + '\n';
  return text;
}

std::size_t AllowanceTable::load(std::string_view text, Instant now) {
  const Timebase wall = Timebase::wall();
  std::vector<Allowance> allowances;
  std::size_t invalid = 0;
  for (const auto line : text | std::views::split('\n')) {
    if (auto allowance = decode_allowance(std::string_view{line}, wall, now)) {
      allowances.push_back(std::move(*allowance));
    } else if (!line.empty()) {
      ++invalid;
    }
  }
  merge(allowances, now);
  return invalid;
}

}  // namespace sipsieve::cluster
