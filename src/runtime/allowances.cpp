#include "sipsieve/runtime/allowances.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/short_span.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/files/write_file.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/runtime/blocks/unblocker.hpp"
#include "sipsieve/runtime/event_log.hpp"
#include "sipsieve/runtime/reloader.hpp"

namespace sipsieve::runtime {
namespace {

using cluster::Allowance;

constexpr Duration kSaveAgainAfter = 10s;

net::PrefixSet allowed_addresses(const std::vector<Allowance>& allowances) {
  std::vector<net::Prefix> prefixes;
  prefixes.reserve(allowances.size());
  for (const Allowance& allowance : allowances) prefixes.push_back(allowance.address);
  return net::PrefixSet{std::move(prefixes)};
}

const Allowance* find_allowance(const std::vector<Allowance>& sorted, const net::Prefix& address) {
  const auto found = std::ranges::lower_bound(sorted, address, {}, &Allowance::address);
  return found != sorted.end() && found->address == address ? &*found : nullptr;
}

}  // namespace

SavedAllowances::SavedAllowances(const std::filesystem::path& state_dir)
    : file_(state_dir / "allowed") {
  if (std::error_code ignored; !std::filesystem::exists(file_, ignored)) return;
  const auto text = config::read_file_bytes(file_);
  if (!text) {
    log::warning("earlier allowances are lost: {}", text.error());
  } else if (const std::size_t invalid = table_.load(*text, Clock::now()); invalid > 0) {
    log::warning("passed over {} of {}", counted(invalid, "damaged line"), file_.string());
  }
}

void SavedAllowances::add_to(config::RuntimeAddresses& addresses, Instant now) const {
  const std::vector<Allowance> allowances = table_.in_force(now);
  if (!allowances.empty()) addresses.trusted[config::kAllowSource] = allowed_addresses(allowances);
}

Result<> SavedAllowances::save(Instant now) const {
  return config::write_file(file_, table_.save(now), 0600);
}

Allowances::Allowances(SavedAllowances& saved, Reloader& reloader, Unblocker& unblocker,
                       EventLog& events, std::string node, Instant now)
    : saved_(saved),
      reloader_(reloader),
      unblocker_(unblocker),
      events_(events),
      node_(std::move(node)),
      applied_(saved.table().in_force(now)),
      applied_revision_(saved.table().revision()),
      apply_at_(applied_revision_ == 0 ? kNever : now) {}

Result<Allowances::Receipt> Allowances::allow(const AllowOrder& order, Instant now) {
  const std::scoped_lock lock{mutex_};
  Receipt receipt{{.address = order.address,
                   .since = now,
                   .expires = now + order.duration,
                   .reason = printable(order.reason),
                   .by = printable(order.by),
                   .node = node_}};
  if (!saved_.table().put(receipt.allowance, now)) {
    return failure("there are {} allowances already: use `trusted` for so many",
                   cluster::AllowanceTable::kCap);
  }
  // Trust would lift the blocks too. An unblock also forgets the offences, and reaches every
  // version.
  const auto lifted = unblocker_.unblock({.addresses = order.address, .by = order.by}, now);
  receipt.lifted = lifted.value_or(0);
  if (!lifted) receipt.warning = lifted.error();
  if (const auto applied = apply(now); !applied) receipt.warning = applied.error();
  return receipt;
}

Result<std::size_t> Allowances::remove(const net::Prefix& addresses, const std::string& by,
                                       Instant now) {
  const std::scoped_lock lock{mutex_};
  std::size_t removed = 0;
  for (const Allowance& allowance : in_force(now)) {
    if (!addresses.contains(allowance.address)) continue;
    saved_.table().put({.address = allowance.address,
                        .since = now,
                        .expires = now,
                        .by = printable(by),
                        .node = node_},
                       now);
    ++removed;
  }
  if (removed == 0) return 0;
  if (const auto applied = apply(now); !applied) return std::unexpected(applied.error());
  return removed;
}

std::vector<Allowance> Allowances::in_force(Instant now) const {
  return saved_.table().in_force(now);
}

void Allowances::follow(Instant now) {
  const std::unique_lock lock{mutex_, std::try_to_lock};
  if (!lock || (now < apply_at_ && applied_revision_ == saved_.table().revision())) return;
  if (const auto applied = apply(now); !applied) log::error("{}", applied.error());
}

Result<> Allowances::apply(Instant now) {
  applied_revision_ = saved_.table().revision();
  std::vector<Allowance> next = in_force(now);
  reloader_.change_addresses([&](config::RuntimeAddresses& addresses) {
    addresses.trusted[config::kAllowSource] = allowed_addresses(next);
  });
  announce_changes(next, now);
  applied_ = std::move(next);

  apply_at_ = kNever;
  for (const Allowance& allowance : applied_) apply_at_ = std::min(apply_at_, allowance.expires);
  const auto saved = saved_.save(now);
  if (saved) return {};
  apply_at_ = std::min(apply_at_, now + kSaveAgainAfter);
  return failure("the allowances are in force, but a restart would undo the change: {}",
                 saved.error());
}

void Allowances::announce_changes(const std::vector<Allowance>& next, Instant now) {
  for (const Allowance& allowance : next) {
    const Allowance* before = find_allowance(applied_, allowance.address);
    if (before != nullptr && before->version == allowance.version) continue;
    events_.noted(
        "allow", to_json(allowance),
        fmt::format("allowed {} for {}, as {} asked", net::to_string(allowance.address),
                    short_span(to_seconds(allowance.expires - allowance.since)), allowance.by));
  }
  const std::vector<Allowance> latest = saved_.table().with_ended(now);
  for (Allowance ended : applied_) {
    if (find_allowance(next, ended.address) != nullptr) continue;
    const Allowance* last = find_allowance(latest, ended.address);
    const bool removed = last != nullptr && last->is_removal();
    ended.by = removed ? last->by : "";
    if (removed) ended.node = last->node;
    nlohmann::json detail = to_json(ended);
    detail["why"] = removed ? "removed" : "expired";
    events_.noted("disallow", detail, net::to_string(ended.address) + " is no longer allowed");
  }
}

nlohmann::json to_json(const Allowance& allowance) {
  using nlohmann::json;
  const auto text = [](const std::string& value) { return value.empty() ? json() : json(value); };
  const WallClock wall;
  return {{"address", net::to_string(allowance.address)},
          {"since", wall.to_json(allowance.since)},
          {"expires", wall.to_json(allowance.expires)},
          {"seconds", seconds_json(allowance.expires - allowance.since)},
          {"reason", text(allowance.reason)},
          {"by", text(allowance.by)},
          {"node", text(allowance.node)}};
}

}  // namespace sipsieve::runtime
