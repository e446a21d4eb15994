#include "firewall/background_worker.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "firewall/connections.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/wakeup.hpp"

namespace sipsieve::firewall {
namespace {

constexpr Duration kRest = 100ms;  // a storm of blocks shares one walk of the connections
constexpr std::size_t kMostBlocksWaiting = 1'000'000;

}  // namespace

BackgroundWorker::BackgroundWorker(Netlink nftables, Netlink sock_diag, CounterReader& reader,
                                   AuditHandler on_audit)
    : nftables_(std::move(nftables)),
      sock_diag_(std::move(sock_diag)),
      reader_(reader),
      on_audit_(std::move(on_audit)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void BackgroundWorker::add_line(log::Level level, std::string line) {
  const std::scoped_lock lock{mutex_};
  if (std::ssize(work_.lines) >= kLineBurst) return lines_.hold_back();  // the log is stuck
  if (!lines_.admit(Clock::now())) return;
  if (const std::uint64_t left_out = lines_.take_held_back(); left_out > 0) {
    line += fmt::format(" ({} left out)", counted(left_out, "earlier line"));
  }
  work_.lines.emplace_back(level, std::move(line));
  wake_.notify_one();
}

void BackgroundWorker::audit() {
  const std::scoped_lock lock{mutex_};
  work_.audit = true;
  wake_.notify_one();
}

void BackgroundWorker::close_connections_of(std::span<const Element> blocks, PlanPtr plan) {
  const std::scoped_lock lock{mutex_};
  if (work_.blocks.size() >= kMostBlocksWaiting) return;
  if (work_.blocks.empty()) wake_.notify_one();
  work_.blocks.insert(work_.blocks.end(), blocks.begin(), blocks.end());
  work_.plan = std::move(plan);
}

void BackgroundWorker::run(const std::stop_token& stop) {
  name_thread("firewall-worker");
  std::unique_lock lock{mutex_};
  const auto has_work = [&] { return !work_.lines.empty() || work_.audit || work_.plan; };
  while (wake_.wait(lock, stop, has_work)) {
    Work work = std::exchange(work_, {});
    lock.unlock();
    for (const auto& [level, line] : work.lines) log::write(level, line);
    if (work.plan) close(std::move(work.blocks), *work.plan);
    if (work.audit) list_all(stop);
    lock.lock();
    wake_.wait_for(lock, stop, kRest, [&] { return !work_.lines.empty() || work_.audit; });
  }
}

void BackgroundWorker::list_all(const std::stop_token& stop) {
  for (const std::string& name : list_sets(nftables_)) {
    const auto set = parse_set_name(name);
    // A long list takes too long to read. The refill mends what it lacks.
    if (!set || set->role == SetRole::listed || set->is_left_to_packets() || stop.stop_requested())
      continue;
    on_audit_(list_elements(nftables_, *set));
  }
}

void BackgroundWorker::close(std::vector<Element> blocks, const Plan& plan) {
  std::set<SetId> sets;
  for (const Element& block : blocks) sets.insert(block.set);
  bool sorted = false;  // most hosts have no SIP over TCP, and need not pay for it

  const auto in_kernel = [&](const Element& element) {
    return reader_.packets({&element, 1}).front().has_value();
  };
  const auto is_blocked = [&](const net::Endpoint& peer) {
    if (plan.trusted.contains(peer.address)) return false;
    if (!std::exchange(sorted, true)) std::ranges::sort(blocks);
    return std::ranges::any_of(sets, [&](const SetId& set) {
      const Element block = Element::matching(set, peer);
      if (set.family != family_of(peer.address) || !std::ranges::binary_search(blocks, block)) {
        return false;
      }
      const bool spared =
          (set.role == SetRole::address || set.role == SetRole::listed) &&
          (plan.trunks.contains(peer.address) || in_kernel(Element::of(SetRole::verified, peer)));
      const auto holds_peer = [&](const SetId& lane) {
        return in_kernel(Element::matching(lane, peer));
      };
      if (std::ranges::any_of(lanes_spared_by(set, plan), holds_peer)) return false;
      return !spared && in_kernel(block);  // it may have been lifted since
    });
  };
  if (const auto closed = close_connections(sock_diag_, plan.tcp_ports, is_blocked)) {
    connections_closed_ += *closed;
  } else {
    warn(closed.error());
  }
}

}  // namespace sipsieve::firewall
