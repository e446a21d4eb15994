#include "sipsieve/dns/host_table.hpp"

#include <algorithm>
#include <sstream>

#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::dns {
namespace {

void sort_addresses(std::vector<net::Address>& addresses) {
  std::ranges::sort(addresses);
  addresses.erase(std::ranges::unique(addresses).begin(), addresses.end());
}

}  // namespace

std::vector<net::Address> HostState::addresses() const {
  std::vector<net::Address> all;
  for (const auto& some : by_route) all.insert(all.end(), some.begin(), some.end());
  sort_addresses(all);
  return all;
}

void HostTable::set_names(const std::vector<std::string>& names) {
  Hosts next;
  for (const std::string& name : names) {
    if (!next.insert(hosts_.extract(name)).inserted) next.try_emplace(name);
  }
  hosts_ = std::move(next);
}

void HostTable::make_all_due() {
  for (auto& [name, host] : hosts_) host.due = {};
}

void HostTable::take(const std::string& name, const HostAnswer& answer, Instant now) {
  const auto found = hosts_.find(name);
  if (found == hosts_.end()) return;
  HostState& host = found->second;
  const auto is_empty = [](const auto& each) { return each.empty(); };

  host.error.clear();
  if (std::ranges::all_of(answer.addresses, is_empty)) {
    // The name's own records come first, and say most: a server may refuse only the SRV questions.
    host.error =
        answer.errors.front().empty() ? "DNS has no address for it" : answer.errors.front();
  } else {
    for (std::size_t route = 0; route < kRoutes; ++route) {
      std::vector<net::Address> next = answer.addresses.at(route);
      std::vector<net::Address>& known = host.by_route.at(route);
      if (!answer.errors.at(route).empty()) {
        sort_addresses(next);
        const std::size_t confirmed = next.size();
        next.insert(next.end(), known.begin(), known.end());
        sort_addresses(next);
        if (next.size() > confirmed) host.error = answer.errors.at(route);
      }
      sort_addresses(next);
      next.resize(std::min(next.size(), kMostAddressesByRoute));
      known = std::move(next);
    }
  }

  const Duration ttl = std::clamp(answer.ttl, kShortestTtl, kLongestTtl);
  if (host.error.empty()) {
    host.resolved = now;
    host.failures = 0;
    // A question that failed may hide addresses that were never seen.
    const bool whole = std::ranges::all_of(answer.errors, is_empty);
    host.due = now + (whole ? ttl : std::min(ttl, kLongestRetry));
  } else {
    host.due = now + std::min<Duration>({1s * (1 << host.failures), kLongestRetry, ttl});
    host.failures = std::min(host.failures + 1, 10);
  }
}

config::HostAddresses HostTable::addresses() const {
  config::HostAddresses all;
  for (const auto& [name, host] : hosts_) {
    if (auto some = host.addresses(); !some.empty()) all.emplace(name, std::move(some));
  }
  return all;
}

// A line for each address: the host name, the name whose records led to it, and the address.
std::string HostTable::save() const {
  std::string text;
  for (const auto& [name, host] : hosts_) {
    for (std::size_t route = 0; route < kRoutes; ++route) {
      for (const net::Address address : host.by_route.at(route)) {
        text +=
            fmt::format("{0} {1}{0} {2}\n", name, kServices.at(route / 2), net::to_string(address));
      }
    }
  }
  return text;
}

HostTable HostTable::load(std::string_view text) {
  HostTable table;
  std::istringstream lines{std::string{text}};
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    std::string name;
    std::string asked;
    std::string written;
    std::istringstream{line} >> name >> asked >> written;
    const auto address = net::parse_address(written);
    for (std::size_t service = 0; address && service < kServices.size(); ++service) {
      if (asked != std::string{kServices.at(service)} + name) continue;
      table.hosts_[name].by_route.at(route_of(service, address->is_v4())).push_back(*address);
    }
  }
  return table;
}

std::filesystem::path saved_hosts_file(const config::Settings& settings) {
  return settings.state_dir / "hosts";
}

HostTable load_saved_hosts(const config::Snapshot& snapshot) {
  const auto text = config::read_file_bytes(saved_hosts_file(snapshot.settings()));
  HostTable table = HostTable::load(text.value_or(""));
  table.set_names(config::host_names(snapshot));
  return table;
}

}  // namespace sipsieve::dns
