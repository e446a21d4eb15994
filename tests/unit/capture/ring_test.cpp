#include "capture/live/ring.hpp"

#include <net/if.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "sipsieve/base/fd.hpp"
#include "support/network.hpp"

namespace sipsieve::capture {
namespace {

TEST_CASE("a read returns while the ring is still full, so a flood cannot hold the thread") {
  sipsieve::test::enter_new_network();
  const Fd sender{::socket(AF_INET, SOCK_DGRAM, 0)};
  ifreq loopback{};
  std::string_view{"lo"}.copy(loopback.ifr_name, IFNAMSIZ);
  loopback.ifr_flags = IFF_UP;
  REQUIRE(::ioctl(sender.get(), SIOCSIFFLAGS, &loopback) == 0);
  auto ring = Ring::open(std::size_t{32} << 20).value();

  const sockaddr_in to{AF_INET, htons(5060), {htonl(INADDR_LOOPBACK)}};
  for (int i = 0; i < 5'000; ++i) {
    ::sendto(sender.get(), "?", 1, 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
  }

  int frames = 0;
  Ring::Handler count = [&](auto /*unix_time*/, auto /*frame*/) { ++frames; };
  CHECK(ring.read(count) == Ring::kFramesPerRead);
  CHECK(frames == Ring::kFramesPerRead);
}

}  // namespace
}  // namespace sipsieve::capture
