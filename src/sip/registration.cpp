#include "sipsieve/sip/registration.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <utility>

#include "sip/search.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::sip {
namespace {

// RFC 3261, 10.2.1.1 and 20.10: for a lifetime that is absent or malformed.
constexpr std::uint32_t kDefaultLifetime = 3600;
constexpr std::uint32_t kDefaultPort = 5060;
constexpr int kMaxContacts = 64;

std::optional<std::uint32_t> lifetime_in(std::optional<std::string_view> text) {
  if (!text) return std::nullopt;
  return parse_number(*text).value_or(kDefaultLifetime);
}

void for_each_contact(const Message& message, auto visit) {
  int left = kMaxContacts;
  HeaderValues headers{message, "Contact"};
  while (auto list = headers.next()) {
    for (; !list->empty() && left > 0; --left) {
      const auto contact = parse_name_address(take_item(*list));
      if (contact && !contact->uri.empty()) visit(*contact);
    }
  }
}

std::uint32_t port_number(std::string_view port) {
  return parse_number(port).value_or(kDefaultPort);
}

// Not net::parse_address, whose error allocates.
bool names_address(std::string_view host, net::Address address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  std::array<std::uint8_t, 16> bytes{};
  host.copy(text.data(), text.size() - 1);
  if (inet_pton(address.is_v4() ? AF_INET : AF_INET6, text.data(), bytes.data()) != 1) return false;
  return address == (address.is_v4() ? net::Address::from_v4_bytes(bytes.data())
                                     : net::Address::from_v6_bytes(bytes.data()));
}

// Where the sender says that it is: behind a NAT, the private address that its Contact has too.
HostPort sent_by(const Message& message) {
  std::string_view vias = message.header("Via").value_or("");
  std::string_view via = take_item(vias);
  via = via.substr(0, via.find(';'));
  via = trim(via.substr(via.rfind('/') + 1));
  return parse_host_port({std::ranges::find_if(via, is_blank), via.end()});
}

// How well a binding fits the peer, worst first.
enum class BindingMatch : std::uint8_t { none, same_host, same_via, same_endpoint };

BindingMatch fit(const NameAddress& contact, const net::Endpoint& peer, const HostPort& via) {
  const Uri uri = parse_uri(contact.uri);
  const Uri received = parse_uri(parameter(contact.parameters, "received").value_or(""));
  const Uri& seen_at = received.host.empty() ? uri : received;
  const bool same_address = names_address(seen_at.host, peer.address);
  if (same_address && port_number(seen_at.port) == peer.port) return BindingMatch::same_endpoint;
  // Phones behind different NATs may have the same private address.
  if (!same_address && !received.host.empty()) return BindingMatch::none;
  if (!equal_ignoring_case(uri.host, via.host)) return BindingMatch::none;
  return port_number(uri.port) == port_number(via.port) ? BindingMatch::same_via
                                                        : BindingMatch::same_host;
}

}  // namespace

std::optional<std::chrono::seconds> granted_lifetime(const Message& response,
                                                     const net::Endpoint& peer,
                                                     std::chrono::seconds requested) {
  if (response.kind != Kind::response || response.status / 100 != 2) return std::nullopt;
  const auto sequence = cseq(response);
  if (!sequence || !equal_ignoring_case(sequence->method, "REGISTER")) return std::nullopt;

  const auto expires = lifetime_in(response.header("Expires"));
  const HostPort via = sent_by(response);
  std::optional<std::pair<BindingMatch, std::uint32_t>> best;
  for_each_contact(response, [&](const NameAddress& contact) {
    const auto own = lifetime_in(parameter(contact.parameters, "expires"));
    const std::pair binding{fit(contact, peer, via),
                            own.value_or(expires.value_or(kDefaultLifetime))};
    if (!best || binding > *best) best = binding;
  });
  if (best) return std::chrono::seconds{best->second};
  // RFC 3261 has a 2xx list every binding that is left, but FreeSWITCH may list none.
  return expires ? std::chrono::seconds{*expires} : requested;
}

bool lists_peer(const Message& response, const net::Endpoint& peer) {
  const HostPort via = sent_by(response);
  bool listed = false;
  for_each_contact(response, [&](const NameAddress& contact) {
    listed = listed || fit(contact, peer, via) >= BindingMatch::same_via;
  });
  return listed;
}

std::optional<std::chrono::seconds> requested_lifetime(const Message& register_request) {
  const auto expires = lifetime_in(register_request.header("Expires"));
  std::optional<std::uint32_t> longest;
  for_each_contact(register_request, [&](const NameAddress& contact) {
    const auto own = lifetime_in(parameter(contact.parameters, "expires"));
    const std::uint32_t usual = contact.uri == "*" ? 0 : kDefaultLifetime;
    longest = std::max(longest.value_or(0), own.value_or(expires.value_or(usual)));
  });
  if (!longest) return std::nullopt;
  return std::chrono::seconds{*longest};
}

}  // namespace sipsieve::sip
