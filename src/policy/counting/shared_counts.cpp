#include "policy/counting/shared_counts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>
#include <type_traits>

namespace sipsieve::policy {
namespace {

using HandleKind = SharedHandle::Kind;

constexpr Duration kLongestWindow = config::length(config::Window::per_minute);
// Each key has two sets of series: all that is counted, and then a sender's withdrawn counts or a
// group's verified ones.
constexpr std::size_t kSecondSeries = limits::kCounts;

const CountSeries& second_series(const SenderReading& reading) { return reading.withdrawn; }
const CountSeries& second_series(const GroupReading& reading) { return reading.verified; }

// Whether any count is at least 1 / `parts` of its limit.
bool reaches_part(const CountSeries& counted, const config::Limits& limits, std::size_t parts,
                  limits::Tick now) {
  for (std::size_t index = 0; index < limits::kCounts; ++index) {
    const std::uint64_t count = counted.count(now, index);
    const std::uint32_t allowed = limits.allowed[index];
    if (count > 0 && allowed != config::kUnlimited && count * parts >= allowed) return true;
  }
  return false;
}

std::string sender_name(const Sender& sender) {
  return to_string(Target::of(sender.endpoint)) + (sender.source == kNoSlot ? "+" : "");
}

std::string device_name(const Group& device) {
  return fmt::format("{}@{}", device.name.user(), device.name.realm());
}

}  // namespace

// Describes flows and the records that sum them, each record once.
class SharedCounts::KeyList {
 public:
  KeyList(const FlowTable& table, std::vector<SharedKey>& keys, Instant now)
      : table_(table), keys_(keys), now_(now) {}

  std::size_t size() const { return keys_.size(); }

  void add_flow(const Flow& flow) {
    const Sender& sender = table_.senders()[flow.sender];
    const Group* device = flow.device != kNoSlot ? &table_.devices()[flow.device] : nullptr;
    add(HandleKind::flow, flow.id, FlowTable::read(flow), [&] {
      return fmt::format("flow:{}:{}:{}", sender_name(sender), static_cast<int>(flow.kind),
                         device != nullptr ? device_name(*device) : "");
    });
    if (flow.counts_for_source()) {
      add(HandleKind::sender, sender.id, table_.read(sender),
          [&] { return "sender:" + sender_name(sender); });
    }
    const Source* source = flow.verified ? nullptr : &table_.sources()[sender.source];
    if (source != nullptr) {
      add(HandleKind::source, source->id, table_.read(*source),
          [&] { return "source:" + net::to_string(source->address); });
    }
    if (device != nullptr) {
      add_group(HandleKind::device, *device, "device:" + device_name(*device), source, flow);
      const Group& account = table_.accounts()[flow.account];
      add_group(HandleKind::account, account, table_.account_name(account), source, flow);
    }
    add_group(HandleKind::system, table_.system(), "system", source, flow);
  }

 private:
  SharedKey* open(HandleKind kind, std::uint64_t id) {
    if (!seen_.emplace(id + std::to_underlying(kind) * 0x1'0000'0001U).second) return nullptr;
    return &keys_.emplace_back(
        SharedKey{.handle = {kind, id}, .keep_until = now_ + kLongestWindow});
  }

  template <typename Reading, typename MakeName>
  void add(HandleKind kind, std::uint64_t id, const Reading& reading, MakeName make_name) {
    SharedKey* key = open(kind, id);
    if (key == nullptr) return;
    key->name = make_name();
    append(*key, reading.counted.local_bins(table_.tick()), 0);
    append(*key, second_series(reading).local_bins(table_.tick()), kSecondSeries);
  }

  void add_group(HandleKind kind, const Group& group, const std::string& name, const Source* source,
                 const Flow& flow) {
    const GroupReading reading = table_.read(group);
    add(kind, group.id, reading, [&] { return name; });
    // A sender that hops ports has other flows on each node, so its address's share goes as a sum.
    if (source == nullptr || !reaches_part(reading.counted, group.limits, 2, table_.tick())) return;
    SharedKey* key = open(HandleKind::share, FlowTable::share_id(*source, group));
    if (key == nullptr) return;
    key->name = fmt::format("share:{}:{}", net::to_string(source->address), name);
    const config::Scope scope = kind == HandleKind::system   ? config::Scope::system
                                : kind == HandleKind::device ? config::Scope::device
                                                             : config::Scope::account;
    append(*key, table_.share_of(*source, scope, flow), 0);
  }

  // Dated by their start, so that no node holds a message for longer than its window.
  void append(SharedKey& key, const limits::Bins& bins, std::size_t first_series) const {
    for (std::size_t index = 0; index < limits::kCounts; ++index) {
      for (std::size_t age = 0; age < limits::kBins; ++age) {
        if (bins[index][age] == 0) continue;
        key.bins.push_back({table_.ticker().start_of(index, age),
                            static_cast<std::uint8_t>(first_series + index), bins[index][age]});
      }
    }
  }

  const FlowTable& table_;
  std::vector<SharedKey>& keys_;
  Instant now_;
  boost::unordered_flat_set<std::uint64_t> seen_;
};

void SharedCounts::share(std::size_t nodes, bool again) {
  nodes_ = std::max<std::size_t>(nodes, 1);
  if (again) table_.flows().visit_all([this](Flow& flow) { enqueue(flow, false); });
}

// The other nodes must hear that it counts nothing now, or they would count its successor twice.
void SharedCounts::leaving(const Flow& flow) {
  constexpr std::size_t kMostLeft = 16'384;
  if (nodes_ == 0 || left_.size() >= kMostLeft) return;
  std::vector<SharedKey> keys;
  KeyList{table_, keys, table_.ticker().start_of(0, 0)}.add_flow(flow);
  for (SharedKey& key : keys) {
    if (key.handle.kind <= HandleKind::share) left_.push_back(std::move(key));
  }
}

void SharedCounts::take_changes(std::vector<SharedKey>& keys, std::size_t most, bool urgent_only,
                                Instant now) {
  // These are older than whatever the queues lead to, so they go first and whole.
  std::ranges::move(left_, std::back_inserter(keys));
  left_.clear();
  KeyList list{table_, keys, now};
  drain(urgent_, list, most);
  if (!urgent_only) drain(calm_, list, most);
}

void SharedCounts::set_remote(const SharedHandle& handle, std::span<const SharedBin> bins,
                              Instant now) {
  std::array<limits::Bins, 2> sums{};
  for (const SharedBin& bin : bins) {
    if (bin.series >= 2 * kSecondSeries || bin.at <= now - kLongestWindow) continue;
    if (bin.at > now + 1s) continue;
    const std::size_t index = bin.series % kSecondSeries;
    const std::size_t age = table_.ticker().age_of(index, bin.at);
    if (age >= limits::kBins) continue;
    std::uint32_t& sum = sums[bin.series / kSecondSeries][index][age];
    sum = std::min<std::uint64_t>(std::uint64_t{sum} + bin.count, UINT32_MAX);
  }
  const auto fill = [this](limits::Tally& tally, const limits::Bins& with) {
    tally.clear();
    tally.add(table_.tick(), with, table_.pool());
  };
  const bool nothing = sums == std::array<limits::Bins, 2>{};
  const auto set = [&](auto& meter) {
    meter.remote.reset();
    if (nothing) return;
    meter.remote = std::make_unique<std::remove_reference_t<decltype(*meter.remote)>>();
    auto& [first, second] = *meter.remote;
    fill(first, sums[0]);
    fill(second, sums[1]);
  };
  const auto set_in = [&](const auto& records) {
    auto* record = records.find(handle.id);
    if (record != nullptr && (!nothing || table_.read(*record).counted.remote != nullptr)) {
      set(table_.meter_of(*record));
    }
  };
  switch (handle.kind) {
    case HandleKind::flow:
      return set_in(table_.flows());
    case HandleKind::sender:
      return set_in(table_.senders());
    case HandleKind::source:
      return set_in(table_.sources());
    case HandleKind::device:
      return set_in(table_.devices());
    case HandleKind::account:
      return set_in(table_.accounts());
    case HandleKind::system:
      return set(*table_.system().meter);
    case HandleKind::share:
      break;
    case HandleKind::budget:
      return;
  }
  Table<RemoteShare>& shares = table_.remote_shares();
  if (RemoteShare* old = shares.find(handle.id)) shares.remove(*old);
  if (nothing) return;
  if (shares.full()) shares.remove(shares.next_victim());
  fill(shares.add(handle.id).tally, sums[0]);
}

// A sender spread evenly over the nodes reaches this part on each at a quarter of its limit.
bool SharedCounts::is_near_limit(const Flow& flow) const {
  const auto near = [this](const auto& reading, const config::Limits& limits) {
    return reaches_part(reading.counted, limits, 4 * nodes_, table_.tick());
  };
  const auto group_near = [&](const Group& group) {
    return near(table_.read(group), group.limits);
  };
  return (flow.device != kNoSlot && (group_near(table_.devices()[flow.device]) ||
                                     group_near(table_.accounts()[flow.account]))) ||
         (flow.counts_for_source() && near(table_.read_source(flow), table_.source_limits())) ||
         (flow.counts_for_system() && group_near(table_.system()));
}

void SharedCounts::enqueue(Flow& flow, bool urgent) {
  if (flow.urgent || (flow.queued && !urgent)) return;
  std::deque<std::uint64_t>& queue = urgent ? urgent_ : calm_;
  // Evicted flows leave their ids behind. The oldest news is the least missed.
  if (queue.size() >= table_.flows().cap()) {
    Flow* oldest = table_.flows().find(queue.front());
    if (oldest != nullptr) oldest->queued = oldest->urgent = false;
    queue.pop_front();
  }
  queue.push_back(flow.id);
  flow.queued = true;
  flow.urgent = urgent;
}

// From the newest, so that a backlog of forged senders does not delay a flooder's counts.
void SharedCounts::drain(std::deque<std::uint64_t>& queue, KeyList& list, std::size_t most) {
  for (std::size_t looks = 8 * most; !queue.empty() && list.size() < most && looks > 0; --looks) {
    Flow* flow = table_.flows().find(queue.back());
    queue.pop_back();
    if (flow == nullptr || !flow->queued) continue;
    flow->queued = flow->urgent = false;
    list.add_flow(*flow);
  }
}

}  // namespace sipsieve::policy
