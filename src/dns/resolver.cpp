#include "sipsieve/dns/resolver.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "dns/lookup.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::dns {
namespace {

constexpr std::size_t kMostLookups = 64;
constexpr Duration kPatienceAtStart = 1s;
// Each change makes a new snapshot, so those of many names go together.
constexpr Duration kPublishEvery = 250ms;

std::string address_list(const std::vector<net::Address>& addresses) {
  std::string text;
  for (const net::Address address : addresses) {
    text += (text.empty() ? "" : " ") + net::to_string(address);
  }
  return text;
}

}  // namespace

// Those that are under way, by host name.
class HostResolver::Lookups : public std::map<std::string, HostLookup> {};

HostResolver::HostResolver(const config::Snapshot& snapshot)
    : file_(saved_hosts_file(snapshot.settings())),
      table_(load_saved_hosts(snapshot)),
      servers_(snapshot.settings().dns.servers),
      saved_(table_.save()) {
  const auto is_unknown = [](const auto& entry) {
    return entry.second.error.empty() && entry.second.addresses().empty();
  };
  Lookups lookups;
  const Instant deadline = Clock::now() + kPatienceAtStart;
  while (std::ranges::any_of(table_.hosts(), is_unknown) && Clock::now() < deadline) {
    step(lookups, 10ms);
  }
}

config::HostAddresses HostResolver::addresses() const {
  const std::scoped_lock lock{mutex_};
  return table_.addresses();
}

void HostResolver::start(Listener listener) {
  listener_ = std::move(listener);
  thread_ = std::jthread{[this](const std::stop_token& stop) {
    name_thread("dns");
    const std::stop_callback on_stop{stop, [this] { wakeup_.raise(); }};
    Lookups lookups;
    publish();
    for (Instant published; !stop.stop_requested();) {
      step(lookups, kPublishEvery);
      if (!lookups.empty() && Clock::now() < published + kPublishEvery) continue;
      publish();
      published = Clock::now();
    }
  }};
}

void HostResolver::stop() { thread_ = {}; }

void HostResolver::configure(const config::Snapshot& snapshot) {
  const std::vector<std::string> names = config::host_names(snapshot);
  const std::scoped_lock lock{mutex_};
  table_.set_names(names);
  if (servers_ != snapshot.settings().dns.servers) table_.make_all_due();
  servers_ = snapshot.settings().dns.servers;
  changed_ = true;
  wakeup_.raise();
}

void HostResolver::refresh() {
  const std::scoped_lock lock{mutex_};
  table_.make_all_due();
  wakeup_.raise();
}

HostResolver::Report HostResolver::report() const {
  const std::scoped_lock lock{mutex_};
  return {table_.hosts(), lookups_, failures_};
}

void HostResolver::step(Lookups& lookups, Duration patience) {
  std::unique_lock lock{mutex_};
  const Instant now = Clock::now();
  std::vector<std::pair<Instant, std::string>> due;
  for (const auto& [name, host] : table_.hosts()) {
    if (host.due <= now && !lookups.contains(name)) due.emplace_back(host.due, name);
  }
  const std::vector<net::Endpoint> servers = servers_;
  lock.unlock();

  std::ranges::sort(due);
  due.resize(std::min(due.size(), kMostLookups - lookups.size()));
  for (const auto& [since, name] : due) lookups.try_emplace(name, name, servers);

  std::vector<pollfd> sockets{{wakeup_.fd(), POLLIN, 0}};
  for (const auto& [name, lookup] : lookups) {
    lookup.list_sockets(sockets);
    if (lookup.done()) patience = {};
  }
  ::poll(sockets.data(), sockets.size(), static_cast<int>(patience / 1ms));
  wakeup_.clear();

  for (auto& [name, lookup] : lookups) {
    lookup.advance();
    if (lookup.done()) take(name, lookup.answer());
  }
  std::erase_if(lookups, [](const auto& entry) { return entry.second.done(); });
}

void HostResolver::take(const std::string& name, const HostAnswer& answer) {
  std::unique_lock lock{mutex_};
  if (!table_.hosts().contains(name)) return;
  const HostState before = table_.hosts().at(name);
  table_.take(name, answer, Clock::now());
  const HostState after = table_.hosts().at(name);
  ++lookups_;
  failures_ += after.error.empty() ? 0 : 1;
  changed_ = changed_ || before.by_route != after.by_route;
  lock.unlock();

  const std::vector<net::Address> addresses = after.addresses();
  if (!after.error.empty() && before.error.empty()) {
    log::warning("cannot resolve {}{}: {}", name,
                 addresses.empty() ? "" : ", so its last addresses stay", after.error);
  } else if (addresses != before.addresses() || (after.error.empty() && !before.error.empty())) {
    log::info("{} resolves to {}", name, address_list(addresses));
  }
}

void HostResolver::publish() {
  std::unique_lock lock{mutex_};
  if (!std::exchange(changed_, false)) return;
  const config::HostAddresses addresses = table_.addresses();
  std::string text = table_.save();
  lock.unlock();

  if (text != saved_) {
    if (const auto written = config::write_file(file_, text, 0600)) {
      saved_ = std::move(text);
    } else {
      log::error("the addresses of host names will not survive a restart: {}", written.error());
    }
  }
  listener_(addresses);
}

}  // namespace sipsieve::dns
