#pragma once

#include <libmnl/libmnl.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <system_error>
#include <vector>

#include "firewall/nft/element.hpp"
#include "sipsieve/base/result.hpp"

namespace sipsieve::firewall {

// Netlink messages, one after another.
class Messages {
 public:
  // The message stays valid, and has room for 64 KiB of attributes, until the next call.
  nlmsghdr* add(std::uint16_t type, std::uint16_t flags);
  nlmsghdr* add_netfilter(std::uint16_t type, std::uint16_t flags, std::uint8_t family,
                          std::uint16_t resource = 0);
  // About the table `inet sipsieve`, which the first attribute of every such message names.
  nlmsghdr* add_nftables(std::uint16_t command, std::uint16_t flags = 0);

  void clear();
  std::span<const char> bytes() const;

 private:
  std::vector<char> buffer_;
  std::size_t last_ = 0;  // where the last message starts
  std::uint32_t count_ = 0;
};

// A view of a run of attributes. One that is absent reads as empty, or as zero.
class Attributes {
 public:
  explicit Attributes(const nlmsghdr& netfilter_message);

  Attributes operator[](std::uint16_t type) const;
  void for_each(const std::function<void(Attributes)>& visit) const;

  Bytes bytes() const { return bytes_; }
  std::string_view text() const;
  std::uint64_t number() const;

 private:
  explicit Attributes(Bytes bytes) : bytes_(bytes) {}

  Bytes bytes_;
};

// The kernel answers within the call that sends a request, so nothing here ever waits.
class Netlink {
 public:
  using MessageHandler = std::function<void(const nlmsghdr&)>;

  static Result<Netlink> open(int protocol);

  // Hands every reply to `handle`, and returns the first error among them. A reply's sequence
  // number is the place of its request, from 0.
  std::error_code exchange(const Messages& requests, const MessageHandler& handle = {});

  // Reads one datagram. With none there, the error is operation_would_block.
  std::error_code receive(const MessageHandler& handle);

  int fd() const { return mnl_socket_get_fd(socket_.get()); }
  std::uint32_t port_id() const { return mnl_socket_get_portid(socket_.get()); }

 private:
  struct CloseSocket {
    void operator()(mnl_socket* socket) const { mnl_socket_close(socket); }
  };

  explicit Netlink(mnl_socket* socket);

  std::unique_ptr<mnl_socket, CloseSocket> socket_;
  std::vector<char> buffer_;
};

// Calls `visit` for each element in a message that lists some of one of the sets in DesiredSets.
void for_each_element(const nlmsghdr& message,
                      const std::function<void(const Element&, Attributes)>& visit);

// Opens an element in a list and gives it its key. The caller ends the nest.
nlattr* begin_element(nlmsghdr* message, const ElementKey& key);

}  // namespace sipsieve::firewall
