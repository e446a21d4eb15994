#include "capture/live/ring.hpp"

#include <pcap/pcap.h>

#include <algorithm>
#include <array>
#include <climits>
#include <utility>

namespace sipsieve::capture {

void Ring::ClosePcap::operator()(pcap* handle) const { pcap_close(handle); }

Result<Ring> Ring::open(std::size_t buffer_size) {
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  Ring ring;
  ring.handle_.reset(pcap_create("any", error.data()));
  pcap* const handle = ring.handle_.get();
  if (handle == nullptr) return failure("cannot capture: {}", error.data());
  pcap_set_timeout(handle, 1);
  pcap_set_buffer_size(handle, static_cast<int>(std::min<std::size_t>(buffer_size, INT_MAX)));
  pcap_set_tstamp_precision(handle, PCAP_TSTAMP_PRECISION_NANO);
  const int status = pcap_activate(handle);
  if (status == PCAP_ERROR_PERM_DENIED) {
    return failure(
        "cannot capture without CAP_NET_RAW: start the sipsieve service, or run as root");
  }
  if (status < 0 || pcap_set_datalink(handle, DLT_LINUX_SLL2) != 0) {
    return failure("cannot capture: {}", pcap_geterr(handle));
  }
  if (pcap_setnonblock(handle, 1, error.data()) != 0) {
    return failure("cannot capture: {}", error.data());
  }
  return ring;
}

int Ring::fd() const { return pcap_get_selectable_fd(handle_.get()); }

int Ring::read(Handler& handler) {
  const auto pass_on = [](u_char* user, const pcap_pkthdr* header, const u_char* bytes) {
    (*reinterpret_cast<Handler*>(user))(
        std::chrono::seconds{header->ts.tv_sec} + std::chrono::nanoseconds{header->ts.tv_usec},
        {reinterpret_cast<const char*>(bytes), header->caplen});
  };
  // On all interfaces at once no error lasts: none of them can take the socket away.
  return std::max(
      pcap_dispatch(handle_.get(), kFramesPerRead, pass_on, reinterpret_cast<u_char*>(&handler)),
      0);
}

std::uint32_t Ring::take_dropped() {
  pcap_stat stats{};
  if (pcap_stats(handle_.get(), &stats) != 0) return 0;
  return stats.ps_drop - std::exchange(dropped_, stats.ps_drop);
}

}  // namespace sipsieve::capture
