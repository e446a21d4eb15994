#pragma once

#include <string>
#include <string_view>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::runtime {

// The service manager, if one started the daemon. sd_notify() is not used, since it waits without
// end while the manager's queue is full, which would hang a reload or a stop.
class SystemdNotifier {
 public:
  // From NOTIFY_SOCKET and WATCHDOG_USEC.
  SystemdNotifier();
  // `socket` is a path, or an abstract name after "@". A `watchdog` of zero is none.
  SystemdNotifier(std::string socket, Duration watchdog);

  // Such as "READY=1". Waits a second at most. For any thread.
  void tell(std::string_view state) const;
  // Sends at most four times in the watchdog's period, and never waits. For one thread.
  void ping_watchdog(Instant now);

 private:
  bool send(std::string_view state, int flags) const;

  std::string socket_;
  Duration watchdog_;
  Fd fd_;
  Instant hungry_from_ = Instant::min();
};

}  // namespace sipsieve::runtime
