#include "suggest/scoreboard.hpp"

#include <algorithm>
#include <functional>

#include "sipsieve/base/text.hpp"

namespace sipsieve::suggest {
namespace {

// Past each cap, traffic still counts in the peaks of the wider scope.
constexpr std::size_t kMaxAccounts = 20'000;
constexpr std::size_t kMaxBusyDevices = 5'000;
constexpr std::size_t kMaxBusyDevicesOfAccount = 20;
constexpr std::size_t kMaxCallers = 20'000;
constexpr std::size_t kMaxListedFloods = 1'000;

// A device that sends more, such as a PBX, must not set the limits of the phones beside it.
constexpr Counts kOnePhone{2, 2, 10, 10, 50, 500};

constexpr std::size_t kCarrierParties = 5;
constexpr std::uint64_t kCarrierCalls = 10;

void raise_counts(Counts& peaks, const Counts& counts) {
  std::ranges::transform(peaks, counts, peaks.begin(), std::ranges::max);
}

// The realms of one account share its counters.
std::string_view first_realm(const config::Snapshot& snapshot, std::string_view realm) {
  const config::Account* account = snapshot.find_account(realm);
  return account != nullptr ? std::string_view{account->realms.front()} : realm;
}

}  // namespace

void Scoreboard::add(const Note& note, std::optional<Grouping> flood,
                     const config::Snapshot& snapshot) {
  const int ipv6_prefix = snapshot.settings().block.ipv6_prefix;
  if (flood) {
    count_flood(note, *flood, ipv6_prefix);
    return;
  }
  count_call(note);
  if (!note.is_inbound()) return;
  ++report_.messages;
  if (!note.own) count_source(note, ipv6_prefix);
  // The engine counts requests alone here, but the gate also holds the rest of an unverified
  // sender's.
  if (note.kind == Note::Kind::other && note.verified) return;
  raise_scope(config::Scope::system, totals_.add(0, note.at, note.counter), [] { return ""; });
  if (!note.device.empty()) count_device(note, note.realm(), snapshot);
  if (!note.called_realm.empty()) count_device(note, note.called_realm, snapshot);
}

template <typename Key>
void Scoreboard::raise_scope(config::Scope scope, const Counts& counts, const Key& make_key) {
  ScopePeaks& peaks = report_.scopes.at(std::to_underlying(scope));
  for (std::size_t index = 0; index < counts.size(); ++index) {
    if (counts[index] <= peaks.counts[index]) continue;
    peaks.counts[index] = counts[index];
    peaks.keys[index] = printable(make_key(), 80);
  }
}

void Scoreboard::count_source(const Note& note, int ipv6_prefix) {
  const net::Prefix source = source_of(note, ipv6_prefix);
  const std::uint64_t key =
      note.verified ? net::hash(hasher_, note.peer) : hasher_(source.first.high, source.first.low);
  raise_scope(config::Scope::source, senders_.add(key, note.at, note.counter),
              [&] { return note.verified ? net::to_string(note.peer) : net::to_string(source); });
}

void Scoreboard::count_device(const Note& note, std::string_view realm,
                              const config::Snapshot& snapshot) {
  const std::string_view name = first_realm(snapshot, realm);
  const std::uint64_t key = hasher_(name);
  const Counts of_account = totals_.add(key, note.at, note.counter);
  const Counts of_device = senders_.add(hasher_(note.user(), key), note.at, note.counter);
  raise_scope(config::Scope::account, of_account, [&] { return name; });
  raise_scope(config::Scope::device, of_device,
              [&] { return fmt::format("{}@{}", note.user(), realm); });

  auto account = accounts_.find(name);
  if (account == accounts_.end()) {
    if (accounts_.size() == kMaxAccounts) return;
    account = accounts_.emplace(name, AccountPeaks{}).first;
  }
  raise_counts(account->second.account, of_account);
  raise_device(account->second, note.user(), of_device);
}

void Scoreboard::raise_device(AccountPeaks& account, std::string_view user, const Counts& counts) {
  auto busy = account.busy.find(std::string{user});
  if (busy == account.busy.end() && !std::ranges::equal(counts, kOnePhone, std::less_equal{})) {
    const bool below_cap =
        busy_devices_ < kMaxBusyDevices && account.busy.size() < kMaxBusyDevicesOfAccount;
    const bool can_be_named = !user.empty() && trim(user) == user && printable(user) == user;
    if (below_cap && can_be_named) {
      busy = account.busy.emplace(user, Counts{}).first;
      ++busy_devices_;
    }
  }
  raise_counts(busy != account.busy.end() ? busy->second : account.device, counts);
}

void Scoreboard::count_call(const Note& note) {
  auto found = callers_.find(note.peer.address);
  if (found == callers_.end()) {
    if (!note.call || note.verified || callers_.size() == kMaxCallers) return;
    found = callers_.emplace(note.peer.address, CallSource{}).first;
  }
  CallSource& caller = found->second;
  caller.registers |= note.verified || note.method == config::Counter::registrations;
  if (!note.call) return;
  ++caller.calls;
  caller.has_realm |= !note.realm_is_address;
  const std::uint64_t party = hasher_(note.device);
  if (caller.parties.size() < kCarrierParties && std::ranges::count(caller.parties, party) == 0) {
    caller.parties.push_back(party);
  }
}

void Scoreboard::count_flood(const Note& note, Grouping grouping, int ipv6_prefix) {
  decltype(floods_)::key_type key;
  if (grouping <= Grouping::address) key.first = source_of(note, ipv6_prefix);
  if (grouping == Grouping::name_at_endpoint || grouping == Grouping::name) {
    key.second = note.device;
  }
  // The calls with which a flood began may well have been answered.
  if (const auto caller = callers_.find(note.peer.address); caller != callers_.end()) {
    caller->second.floods = true;
  }
  if (floods_.size() >= kMaxListedFloods && !floods_.contains(key)) key = {};
  ++floods_[key];
}

void Scoreboard::list_carriers() {
  for (const auto& [address, caller] : callers_) {
    // One name under a realm is more likely a phone that registered before the capture began.
    const bool likely = caller.parties.size() == kCarrierParties ||
                        (caller.calls >= kCarrierCalls && !caller.has_realm);
    if (likely && !caller.registers && !caller.floods) {
      report_.carriers.push_back({net::to_string(address), caller.calls});
    }
  }
  std::ranges::sort(report_.carriers, std::greater{}, &Carrier::calls);
}

PeakReport Scoreboard::report(const NoteTaker& registrations, const config::Snapshot& snapshot) && {
  registrations.visit_registered([&](net::Address address, std::string_view realm) {
    ++report_.registered;
    callers_.erase(address);
    const auto account = accounts_.find(first_realm(snapshot, realm));
    if (account != accounts_.end()) ++account->second.registered;
  });
  for (auto& [realm, peaks] : accounts_) {
    const config::Account* account = snapshot.find_account(realm);
    // A realm that gained its document meanwhile may have left peaks under another name.
    if (first_realm(snapshot, realm) != realm) continue;
    if (account == nullptr && (peaks.registered == 0 || printable(realm, 255) != realm)) continue;
    peaks.id = account != nullptr ? account->id : "";
    peaks.realms = account != nullptr ? account->realms : std::vector{realm};
    report_.accounts.push_back(std::move(peaks));
  }
  for (const auto& [key, messages] : floods_) {
    report_.floods.push_back(
        {key.first ? net::to_string(*key.first) : "", printable(key.second, 80), messages});
  }
  std::ranges::sort(report_.floods, std::greater{}, &Flood::messages);
  list_carriers();
  report_.out_of_room = registrations.overflowed() || senders_.overflowed();
  return std::move(report_);
}

}  // namespace sipsieve::suggest
