#pragma once

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <string>

#include "kernel.hpp"
#include "sipsieve/base/fd.hpp"

namespace sipsieve::firewall::testing {

// A firewall with an SBC's socket behind it, on the namespace's own loopback interface.
class Wire : public Kernel {
 public:
  static constexpr std::uint16_t kChecksum = 0;  // none, which IPv4 allows

  Wire() {
    REQUIRE(run("ip link set lo up").empty());
    sbc_ = listen_on(kSipPort);
    fence_ = listen_on(kFencePort);
  }

  // How many of them the SBC gets.
  int send(const net::Endpoint& from, std::string_view payload, int times = 1) const {
    int arrived = 0;
    for (int i = 0; i < times; ++i) {
      send_to(kSipPort, from, payload);
      send_to(kFencePort, from, "");
      REQUIRE(receive(fence_, 10'000));
      arrived += receive(sbc_, 0) ? 1 : 0;
    }
    return arrived;
  }

  static policy::Pass pass_for(const net::Endpoint& from, std::string_view payload) {
    return {from, static_cast<std::uint16_t>(payload.size() + 8), kChecksum};
  }

 private:
  static constexpr std::uint16_t kSipPort = 5060;
  static constexpr std::uint16_t kFencePort = 9;

  static sockaddr_in loopback(std::uint16_t port) {
    return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  }

  static Fd listen_on(std::uint16_t port) {
    Fd fd{::socket(AF_INET, SOCK_DGRAM, 0)};
    const sockaddr_in address = loopback(port);
    REQUIRE(::bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0);
    return fd;
  }

  static bool receive(const Fd& fd, int milliseconds) {
    pollfd readable{fd.get(), POLLIN, 0};
    return ::poll(&readable, 1, milliseconds) == 1 && ::recv(fd.get(), nullptr, 0, 0) == 0;
  }

  void send_to(std::uint16_t port, const net::Endpoint& from, std::string_view payload) const {
    const std::array<std::uint32_t, 7> headers{
        htonl(0x4500'0000),
        0,
        htonl(0x4011'0000),
        htonl(static_cast<std::uint32_t>(from.address.low)),
        htonl(INADDR_LOOPBACK),
        htonl(std::uint32_t{from.port} << 16 | port),
        htonl(std::uint32_t{pass_for(from, payload).udp_length} << 16 | kChecksum)};
    std::string packet{reinterpret_cast<const char*>(headers.data()), sizeof headers};
    packet += payload;
    const sockaddr_in to = loopback(0);
    REQUIRE(::sendto(raw_.get(), packet.data(), packet.size(), 0,
                     reinterpret_cast<const sockaddr*>(&to), sizeof to) > 0);
  }

  Fd raw_{::socket(AF_INET, SOCK_RAW, IPPROTO_RAW)};
  Fd sbc_;
  Fd fence_;
};

}  // namespace sipsieve::firewall::testing
