#include "firewall/nft/netlink.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
// The kernel's headers must follow the C library's.
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include <algorithm>
#include <cerrno>

#include "firewall/nft/ruleset.hpp"

namespace sipsieve::firewall {
namespace {

constexpr std::size_t kMessageSpace = std::size_t{68} * 1024;
constexpr std::size_t kLargestDatagram = std::size_t{32} * 1024;
constexpr int kSocketBuffer = 1 << 20;

std::error_code last_error() { return {errno, std::generic_category()}; }

std::error_code error_in(const nlmsghdr& message) {
  int code = 0;
  if (mnl_nlmsg_get_payload_len(&message) >= sizeof code) {
    std::memcpy(&code, mnl_nlmsg_get_payload(&message), sizeof code);
  }
  return {-code, std::generic_category()};
}

template <typename Visit>
void walk_attributes(Bytes bytes, Visit visit) {
  while (bytes.size() >= sizeof(nlattr)) {
    nlattr header{};
    std::memcpy(&header, bytes.data(), sizeof header);
    if (header.nla_len < sizeof header || header.nla_len > bytes.size()) return;
    visit(header.nla_type & NLA_TYPE_MASK, bytes.first(header.nla_len).subspan(sizeof header));
    bytes = bytes.subspan(std::min<std::size_t>(MNL_ALIGN(header.nla_len), bytes.size()));
  }
}

}  // namespace

nlmsghdr* Messages::add(std::uint16_t type, std::uint16_t flags) {
  last_ = bytes().size();
  if (buffer_.size() < last_ + kMessageSpace) buffer_.resize(2 * last_ + kMessageSpace);
  nlmsghdr* message = mnl_nlmsg_put_header(&buffer_[last_]);
  message->nlmsg_type = type;
  message->nlmsg_flags = NLM_F_REQUEST | flags;
  message->nlmsg_seq = count_++;
  return message;
}

nlmsghdr* Messages::add_netfilter(std::uint16_t type, std::uint16_t flags, std::uint8_t family,
                                  std::uint16_t resource) {
  nlmsghdr* message = add(type, flags);
  *static_cast<nfgenmsg*>(mnl_nlmsg_put_extra_header(message, sizeof(nfgenmsg))) = {
      family, NFNETLINK_V0, htons(resource)};
  return message;
}

nlmsghdr* Messages::add_nftables(std::uint16_t command, std::uint16_t flags) {
  nlmsghdr* message = add_netfilter(NFNL_SUBSYS_NFTABLES << 8 | command, flags, NFPROTO_INET);
  mnl_attr_put_strz(message, NFTA_TABLE_NAME, kTableName);
  return message;
}

void Messages::clear() { last_ = count_ = 0; }

std::span<const char> Messages::bytes() const {
  if (count_ == 0) return {};
  return {buffer_.data(), last_ + reinterpret_cast<const nlmsghdr*>(&buffer_[last_])->nlmsg_len};
}

Attributes::Attributes(const nlmsghdr& netfilter_message) {
  const Bytes payload{static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload(&netfilter_message)),
                      mnl_nlmsg_get_payload_len(&netfilter_message)};
  bytes_ = payload.subspan(std::min(sizeof(nfgenmsg), payload.size()));
}

Attributes Attributes::operator[](std::uint16_t type) const {
  Bytes found;
  walk_attributes(bytes_, [&](int each, Bytes value) {
    if (each == type) found = value;
  });
  return Attributes{found};
}

void Attributes::for_each(const std::function<void(Attributes)>& visit) const {
  walk_attributes(bytes_, [&](int, Bytes value) { visit(Attributes{value}); });
}

std::string_view Attributes::text() const {
  const std::string_view all{reinterpret_cast<const char*>(bytes_.data()), bytes_.size()};
  return all.substr(0, all.find('\0'));
}

std::uint64_t Attributes::number() const {
  std::uint64_t value = 0;
  for (const std::uint8_t byte : bytes_) value = value << 8 | byte;
  return value;
}

Netlink::Netlink(mnl_socket* socket) : socket_(socket), buffer_(kLargestDatagram) {}

Result<Netlink> Netlink::open(int protocol) {
  Netlink netlink{mnl_socket_open2(protocol, SOCK_CLOEXEC | SOCK_NONBLOCK)};
  if (!netlink.socket_ || mnl_socket_bind(netlink.socket_.get(), 0, MNL_SOCKET_AUTOPID) != 0) {
    return failure("cannot open a netlink socket: {}", last_error().message());
  }
  // These only make room: the kernel trims the sizes to its limits, which are enough.
  const int on = 1;
  ::setsockopt(netlink.fd(), SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof on);
  ::setsockopt(netlink.fd(), SOL_SOCKET, SO_SNDBUF, &kSocketBuffer, sizeof kSocketBuffer);
  ::setsockopt(netlink.fd(), SOL_SOCKET, SO_RCVBUF, &kSocketBuffer, sizeof kSocketBuffer);
  return netlink;
}

std::error_code Netlink::exchange(const Messages& requests, const MessageHandler& handle) {
  const auto bytes = requests.bytes();
  if (mnl_socket_sendto(socket_.get(), bytes.data(), bytes.size()) < 0) return last_error();
  std::error_code first;
  const MessageHandler sort_out = [&](const nlmsghdr& message) {
    if (message.nlmsg_type == NLMSG_ERROR || message.nlmsg_type == NLMSG_DONE) {
      if (!first) first = error_in(message);
    } else if (handle) {
      handle(message);
    }
  };
  while (true) {
    const std::error_code error = receive(sort_out);
    if (!error) continue;
    if (error == std::errc::operation_would_block) return first;
    if (!first) first = error;
    // After an overrun there are still replies, which the next exchange must not find.
    if (error != std::errc::no_buffer_space) return first;
  }
}

std::error_code Netlink::receive(const MessageHandler& handle) {
  int left = static_cast<int>(mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size()));
  if (left < 0) return last_error();
  for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data());
       mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
    handle(*message);
  }
  return {};
}

void for_each_element(const nlmsghdr& message,
                      const std::function<void(const Element&, Attributes)>& visit) {
  const Attributes list{message};
  const auto set = parse_set_name(list[NFTA_SET_ELEM_LIST_SET].text());
  if (!set) return;
  list[NFTA_SET_ELEM_LIST_ELEMENTS].for_each([&](Attributes attributes) {
    const auto element = parse_key(*set, attributes[NFTA_SET_ELEM_KEY][NFTA_DATA_VALUE].bytes());
    if (element) visit(*element, attributes);
  });
}

nlattr* begin_element(nlmsghdr* message, const ElementKey& key) {
  nlattr* element = mnl_attr_nest_start(message, NFTA_LIST_ELEM);
  nlattr* data = mnl_attr_nest_start(message, NFTA_SET_ELEM_KEY);
  mnl_attr_put(message, NFTA_DATA_VALUE, key.bytes().size(), key.bytes().data());
  mnl_attr_nest_end(message, data);
  return element;
}

}  // namespace sipsieve::firewall
