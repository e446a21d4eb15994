#include "capture/live/filter_updater.hpp"

#include <fmt/format.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <utility>

#include "sipsieve/base/text.hpp"
#include "sipsieve/base/wakeup.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::size_t kMaxNotices = 64;
constexpr Duration kRetryInterval = 200ms;

Fd subscribe_to_host_changes() {
  Fd fd{socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE)};
  const sockaddr_nl address{.nl_family = AF_NETLINK,
                            .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR};
  if (bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) return {};
  return fd;
}

// What the messages say does not matter, nor that some were lost: everything is read anew.
void discard_messages(const Fd& fd) {
  while (recv(fd.get(), nullptr, 0, MSG_TRUNC) >= 0 || errno == ENOBUFS) {
  }
}

}  // namespace

bool names_all_interfaces(const config::CaptureSettings& settings) {
  return std::ranges::count(settings.interfaces, "any") > 0;
}

FilterUpdater::FilterUpdater(int socket, Wishes wishes)
    : socket_(socket), changes_(subscribe_to_host_changes()), wishes_(std::move(wishes)) {
  plan_ports();
}

Result<std::unique_ptr<FilterUpdater>> FilterUpdater::start(int socket, const Wishes& wishes) {
  auto keeper = std::make_unique<FilterUpdater>(socket, wishes);
  if (!keeper->changes_) {
    return failure("cannot follow this host's interfaces: {}", std::strerror(errno));
  }
  auto host = read_host();
  if (!host) return std::unexpected(host.error());
  if (auto known = check_interfaces(wishes.capture.interfaces, *host); !known)
    return std::unexpected(known.error());
  keeper->follow(*std::move(host));
  if (auto attached = keeper->attach_filter(); !attached) return std::unexpected(attached.error());

  // Signals are for the threads that expect them.
  sigset_t all{};
  sigset_t before{};
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  keeper->thread_ = std::thread{&FilterUpdater::run, keeper.get()};
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return keeper;
}

FilterUpdater::~FilterUpdater() {
  if (!thread_.joinable()) return;
  stopping_ = true;
  wakeup_.raise();
  thread_.join();
}

void FilterUpdater::configure(Wishes wishes) {
  const std::scoped_lock lock{working_};
  wishes.capture.promiscuous = wishes_.capture.promiscuous;
  if (wishes == wishes_) return;
  wishes_ = std::move(wishes);
  plan_ports();
  follow(host_);
  renew_filter();
  if (failing_) wakeup_.raise();
}

void FilterUpdater::plan_ports() {
  const config::CaptureSettings& settings = wishes_.capture;
  plan_.ports = settings.ports;
  plan_.ports.insert(plan_.ports.end(), settings.tls_ports.begin(), settings.tls_ports.end());
  plan_.tunnels = settings.tunnels;
}

void FilterUpdater::shed(std::vector<Shed> senders) {
  senders.resize(std::min(senders.size(), kMaxShed));
  {
    const std::scoped_lock lock{mutex_};
    wanted_.swap(senders);
  }
  wakeup_.raise();
}

std::optional<FilterUpdater::News> FilterUpdater::take_news() {
  if (!has_news_) return std::nullopt;
  const std::scoped_lock lock{mutex_};
  has_news_ = false;
  return std::exchange(news_, {});
}

void FilterUpdater::notify(log::Level level, std::string text) {
  const std::scoped_lock lock{mutex_};
  if (news_.notices.size() < kMaxNotices) news_.notices.push_back({level, std::move(text)});
  has_news_ = true;
}

void FilterUpdater::run() {
  name_thread("interfaces");
  bool stale = false;
  while (!stopping_) {
    const unsigned readable =
        wait_readable({changes_.get(), wakeup_.fd()}, stale || failing_ ? kRetryInterval : 1h);
    wakeup_.clear();
    const std::scoped_lock working{working_};
    const FilterPlan before = plan_;
    if ((readable & 1U) != 0 || stale) {
      discard_messages(changes_);
      auto host = read_host();
      stale = !host;
      if (host && *host != host_) follow(*std::move(host));
    }
    {
      const std::scoped_lock lock{mutex_};
      plan_.shed = wanted_;
    }
    if (failing_ || plan_.shed != before.shed || plan_.interfaces != before.interfaces)
      renew_filter();
  }
}

void FilterUpdater::renew_filter() {
  const auto attached = attach_filter();
  if (!attached && !failing_) notify(log::Level::error, attached.error());
  failing_ = !attached;
}

void FilterUpdater::follow(HostInterfaces host) {
  const config::CaptureSettings& settings = wishes_.capture;
  std::vector<std::uint32_t> indexes;
  for (const std::string& name : settings.interfaces) {
    if (name == "any") continue;
    const bool first = std::ranges::count(followed_, name) == 0;
    const Interface* before = first ? nullptr : host_.find(name);
    const Interface* now = host.find(name);
    if (now != nullptr) indexes.push_back(now->index);
    if (now != nullptr && (before == nullptr || before->index != now->index)) set_promiscuous(*now);
    const bool was_up = first || (before != nullptr && before->up);
    const bool is_up = now != nullptr && now->up;
    if (is_up && !was_up) notify(log::Level::info, fmt::format("interface {} is back", name));
    if (was_up && !is_up) {
      notify(log::Level::warning, fmt::format("interface {} is {}: capture resumes when it returns",
                                              name, now != nullptr ? "down" : "gone"));
    }
  }
  plan_.interfaces.reset();
  if (!names_all_interfaces(settings)) plan_.interfaces = std::move(indexes);
  followed_ = settings.interfaces;
  host_ = host;
  Wishes wishes = wishes_;
  const std::scoped_lock lock{mutex_};
  news_.wishes = std::move(wishes);
  news_.host = std::move(host);
  has_news_ = true;
}

// The kernel undoes it when the socket closes.
void FilterUpdater::set_promiscuous(const Interface& interface) {
  const packet_mreq request{.mr_ifindex = static_cast<int>(interface.index),
                            .mr_type = PACKET_MR_PROMISC};
  if (wishes_.capture.promiscuous &&
      setsockopt(socket_, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof request) != 0) {
    notify(log::Level::warning, fmt::format("cannot make interface {} promiscuous: {}",
                                            interface.name, std::strerror(errno)));
  }
}

// The kernel swaps filters between two packets. pcap_setfilter() would filter the blocks in the
// ring again, in user space, where the kernel's facts about a packet are gone.
Result<> FilterUpdater::attach_filter() {
  for (FilterPlan plan = plan_;; plan.shed.resize(plan.shed.size() / 2)) {
    std::vector<sock_filter> code = compile_filter(plan);
    const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
    if (setsockopt(socket_, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0) return {};
    if (plan.shed.empty()) {
      return failure("cannot set the capture filter ({}): list fewer ports, or raise {}",
                     std::strerror(errno), "net.core.optmem_max");
    }
  }
}

}  // namespace sipsieve::capture
