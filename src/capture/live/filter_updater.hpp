#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "capture/live/filter.hpp"
#include "capture/live/host_interfaces.hpp"
#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/wakeup.hpp"
#include "sipsieve/capture/live/live.hpp"
#include "sipsieve/config/settings.hpp"

namespace sipsieve::capture {

bool names_all_interfaces(const config::CaptureSettings& settings);
// Keeps the capture socket's filter and promiscuous mode right as interfaces come and go and as
// senders are shed. All of that waits for the kernel, so it has a thread of its own.
class FilterUpdater {
 public:
  struct Wishes {
    config::CaptureSettings capture;
    config::HepSettings hep;

    bool operator==(const Wishes&) const = default;
  };
  struct News {
    std::optional<HostInterfaces> host;
    Wishes wishes;  // with each host
    std::vector<Notice> notices;
  };

  // The filter is in place, and the first news is there, when this returns.
  static Result<std::unique_ptr<FilterUpdater>> start(int socket, const Wishes& wishes);
  FilterUpdater(int socket, Wishes wishes);
  ~FilterUpdater();

  // The filter is in place, and the news is there, when this returns.
  void configure(Wishes wishes);

  // Neither waits for more than a swap of vectors on the other thread.
  void shed(std::vector<Shed> senders);
  std::optional<News> take_news();

 private:
  void run();
  void plan_ports();
  void follow(HostInterfaces host);
  void renew_filter();
  void set_promiscuous(const Interface& interface);
  Result<> attach_filter();
  void notify(log::Level level, std::string text);

  int socket_;
  Fd changes_;  // of interfaces and addresses
  Wakeup wakeup_;

  std::mutex working_;  // over these five; the capture thread never takes it
  Wishes wishes_;
  HostInterfaces host_;
  std::vector<std::string> followed_;  // the interfaces whose state the log has been told
  FilterPlan plan_;
  std::atomic<bool> failing_ = false;

  std::mutex mutex_;
  std::vector<Shed> wanted_;
  News news_;
  std::atomic<bool> has_news_ = false;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace sipsieve::capture
