#pragma once

#include <map>
#include <mutex>
#include <set>
#include <vector>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/capture/ports/sip_ports.hpp"

namespace sipsieve::capture {

// Finds this host's SIP ports, whether or not the settings list them. A packet socket of its own
// gets the start of each SIP response that leaves an unlisted port. Responses, unlike requests,
// cannot be made up by a scanner. For any thread but the capture thread.
class PortWatch {
 public:
  // Without the right to capture, it goes by listening sockets alone.
  explicit PortWatch(const config::CaptureSettings& capture);

  void configure(const config::CaptureSettings& capture);

  // Reads a few of the responses that wait. The kernel drops those that do not fit meanwhile.
  // `local` is this host's addresses.
  void sample(const net::PrefixSet& local, Instant now);

  std::vector<SipPort> ports(const config::Settings& settings, Instant now);

 private:
  Fd socket_;

  std::mutex mutex_;
  net::PrefixSet sbc_;
  std::map<TransportPort, Instant> last_answers_;

  std::mutex listing_;
  std::vector<ListeningSocket> sockets_;
  Instant list_again_at_;
};

}  // namespace sipsieve::capture
