#include "dns/lookup.hpp"

// What later versions offer instead is not in Debian 12.
#define CARES_NO_DEPRECATED
#include <ares.h>
#include <arpa/nameser.h>
#include <netdb.h>

#include <algorithm>

#include "dns/records.hpp"

namespace sipsieve::dns {
namespace {

constexpr int kFirstTimeoutMs = 1000;  // doubled for the second try
constexpr std::size_t kMostTargets = 64;
constexpr Duration kHostsFileTtl = 5s;

std::string describe_dns_failure(int status) {
  if (status == ARES_ETIMEOUT) return "the DNS server does not answer";
  // c-ares also says this once every server has answered SERVFAIL or REFUSED.
  if (status == ARES_ECONNREFUSED || status == ARES_ESERVFAIL || status == ARES_EREFUSED) {
    return "the DNS server is down, or answers with a failure";
  }
  return ares_strerror(status);
}

}  // namespace

HostLookup::HostLookup(const std::string& name, std::span<const net::Endpoint> servers) {
  if (const int status = open_channel(servers); status != ARES_SUCCESS) {
    answer_.errors.fill(fmt::format("cannot ask DNS: {}", ares_strerror(status)));
  } else if (name.starts_with('_')) {
    ask(name, 0, ns_t_srv);
  } else if (!read_hosts_file(name, 0)) {
    ask(name, 0, ns_t_a);
    ask(name, 0, ns_t_aaaa);
    for (std::size_t service = 1; service < kServices.size(); ++service) {
      ask(std::string{kServices.at(service)} + name, service, ns_t_srv);
    }
  }
}

HostLookup::~HostLookup() {
  if (channel_ != nullptr) ares_destroy(channel_);
}

int HostLookup::open_channel(std::span<const net::Endpoint> servers) {
  ares_options options{};
  options.timeout = kFirstTimeoutMs;
  options.tries = 2;
  const int status = ares_init_options(&channel_, &options, ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES);
  if (status != ARES_SUCCESS || servers.empty()) return status;
  std::string list;
  for (const net::Endpoint& server : servers) {
    list += (list.empty() ? "" : ",") + net::to_string(server);
  }
  return ares_set_servers_ports_csv(channel_, list.c_str());
}

bool HostLookup::read_hosts_file(const std::string& name, std::size_t service) {
  bool found = false;
  for (const int family : {AF_INET, AF_INET6}) {
    hostent* host = nullptr;
    if (ares_gethostbyname_file(channel_, name.c_str(), family, &host) != ARES_SUCCESS) continue;
    for (char** bytes = host->h_addr_list; *bytes != nullptr; ++bytes) {
      add(service, host->h_addrtype == AF_INET ? net::Address::from_v4_bytes(*bytes)
                                               : net::Address::from_v6_bytes(*bytes));
      found = true;
    }
    ares_free_hostent(host);
  }
  if (found) answer_.ttl = std::min(answer_.ttl, kHostsFileTtl);
  return found;
}

void HostLookup::ask(const std::string& name, std::size_t service, int type) {
  // An SRV name that is too long for DNS cannot exist.
  if (name.size() > NS_MAXCDNAME - 2) return;
  ++open_;
  const auto on_reply = [](void* context, int status, int /*timeouts*/, unsigned char* reply,
                           int size) {
    const auto& question = *static_cast<const Question*>(context);
    if (status == ARES_EDESTRUCTION) return;
    question.lookup->take(question, status, {reply, static_cast<std::size_t>(size)});
    --question.lookup->open_;
  };
  ares_query(channel_, name.c_str(), ns_c_in, type, on_reply,
             &questions_.emplace_back(Question{this, service, type}));
}

void HostLookup::ask_addresses(const std::string& name, std::size_t service) {
  if (read_hosts_file(name, service)) return;
  ask(name, service, ns_t_a);
  ask(name, service, ns_t_aaaa);
}

void HostLookup::take(const Question& question, int status, std::span<const unsigned char> reply) {
  if (status == ARES_ENODATA || status == ARES_ENOTFOUND) return;
  if (status != ARES_SUCCESS) return fail(question, describe_dns_failure(status));
  auto records = parse_records(reply, question.type);
  if (!records) return fail(question, records.error());

  answer_.ttl = std::min(answer_.ttl, records->ttl);
  for (const net::Address address : records->addresses) add(question.service, address);
  // Sorted, so that a server that rotates a long list has the same ones taken each time.
  std::vector<std::string>& targets = records->targets;
  std::ranges::sort(targets);
  targets.erase(std::ranges::unique(targets).begin(), targets.end());
  targets.resize(std::min(targets.size(), kMostTargets));
  for (const std::string& target : targets) ask_addresses(target, question.service);
}

void HostLookup::fail(const Question& question, const std::string& why) {
  if (question.type != ns_t_aaaa) answer_.errors.at(route_of(question.service, true)) = why;
  if (question.type != ns_t_a) answer_.errors.at(route_of(question.service, false)) = why;
}

void HostLookup::add(std::size_t service, net::Address address) {
  answer_.addresses.at(route_of(service, address.is_v4())).push_back(address);
}

void HostLookup::list_sockets(std::vector<pollfd>& sockets) const {
  if (channel_ == nullptr) return;
  std::array<ares_socket_t, ARES_GETSOCK_MAXNUM> fds{};
  const auto wanted = static_cast<unsigned>(ares_getsock(channel_, fds.data(), fds.size()));
  for (unsigned i = 0; i < fds.size(); ++i) {
    const bool reads = (wanted >> i & 1U) != 0;
    const bool writes = (wanted >> (i + ARES_GETSOCK_MAXNUM) & 1U) != 0;
    const auto events = static_cast<short>((reads ? POLLIN : 0) | (writes ? POLLOUT : 0));
    if (events != 0) sockets.push_back({fds.at(i), events, 0});
  }
}

void HostLookup::advance() {
  if (done()) return;
  std::vector<pollfd> sockets;
  list_sockets(sockets);
  ::poll(sockets.data(), sockets.size(), 0);
  for (const pollfd& socket : sockets) {
    ares_process_fd(channel_, (socket.revents & ~POLLOUT) != 0 ? socket.fd : ARES_SOCKET_BAD,
                    (socket.revents & POLLOUT) != 0 ? socket.fd : ARES_SOCKET_BAD);
  }
  ares_process_fd(channel_, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

}  // namespace sipsieve::dns
