#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/net/prefix_set.hpp"

namespace sipsieve::capture {

// Takes HEP packets from listed senders, over UDP and TCP, and never waits.
class HepListener {
 public:
  struct Arrival {
    std::chrono::nanoseconds unix_time{};  // the kernel's, so that a backlog is not a burst
    net::Address sender;
    std::size_t start = 0;
    std::size_t size = 0;
  };

  // fd() is also readable when `other_fd` is, so that the caller has one to wait for.
  static Result<HepListener> open(const net::Endpoint& listen, net::PrefixSet senders,
                                  int other_fd);
  int fd() const { return epoll_.get(); }
  // Ends the connections of those who are no longer listed.
  void set_senders(net::PrefixSet senders);

  // Reads a bounded batch, once the last one has been taken. True if more may be waiting.
  bool receive();
  const Arrival* front() const { return taken_ < arrivals_.size() ? &arrivals_[taken_] : nullptr; }
  // The bytes of front(), valid until the next receive().
  std::string_view pop();

  std::uint64_t refused() const { return refused_; }
  std::optional<net::Address> last_refused() const { return last_refused_; }

 private:
  struct Connection {
    Fd fd;
    net::Address sender;
    std::string partial;
  };

  bool watch(int fd);
  bool admits(net::Address sender);
  bool has_room() const;
  void receive_datagrams();
  void accept_connection();
  bool receive_stream(Connection& connection);
  void keep(std::chrono::nanoseconds unix_time, net::Address sender, std::string_view bytes);

  net::PrefixSet senders_;
  Fd epoll_;
  Fd udp_;
  Fd tcp_;
  std::vector<Connection> connections_;  // oldest first
  std::vector<char> scratch_ = std::vector<char>(65536);
  std::string bytes_;
  std::vector<Arrival> arrivals_;
  std::size_t taken_ = 0;
  std::uint64_t refused_ = 0;
  std::optional<net::Address> last_refused_;
};

}  // namespace sipsieve::capture
