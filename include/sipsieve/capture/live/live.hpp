#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sipsieve/base/log.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/capture/live/shed.hpp"
#include "sipsieve/capture/stats.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::config {
struct Settings;
}

namespace sipsieve::capture {

// A line for the log. Whatever a sender can cause is reported at most every few seconds.
struct Notice {
  log::Level level = log::Level::info;
  std::string text;
};

// Capture from interfaces and HEP. After open() it belongs to one thread, and no call waits: a
// thread of its own follows the host's interfaces and addresses and swaps the kernel's filter.
class Live {
 public:
  // The error says what to do about a missing capability or interface.
  static Result<std::unique_ptr<Live>> open(const config::Settings& settings,
                                            net::Receiver& receiver);
  ~Live();

  // Takes all of [capture] and [hep] that needs no restart. This one call is for another thread: it
  // waits for the kernel, and what arrives after it is read by the new settings.
  void configure(const config::Settings& settings);

  // Readable when poll() has work. It never changes.
  int fd() const;

  // Delivers a bounded batch. Call it when fd() is readable, and at least every 50 ms. Returns the
  // time up to which traffic was delivered, which lags the clock while there is a backlog.
  Instant poll();
  // True if the last poll() left work.
  bool has_backlog() const;

  // Replaces the senders to shed, of which the first kMaxShed count. Other senders lose nothing.
  void shed(std::vector<Shed> senders);

  // This host's addresses, if they changed since the last call. The first call has them.
  std::optional<net::PrefixSet> take_local_addresses();
  std::vector<Notice> take_notices();
  CaptureStats stats() const;

 private:
  class Impl;
  explicit Live(std::unique_ptr<Impl> impl);
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::capture
