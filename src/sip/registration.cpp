#include "sipsieve/sip/registration.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <utility>

#include "sip/header_lines.hpp"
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

std::optional<std::uint32_t> expires_of(const KeyHeaders& message) {
  return is_found(message.expires) ? lifetime_in(message.expires) : std::nullopt;
}

void for_each_contact(const KeyHeaders& message, auto visit) {
  int left = kMaxContacts;
  for (std::string_view headers = message.contacts; !headers.empty();) {
    for (auto list = contact_in(take_header(headers)); !list.empty() && left > 0; --left) {
      const auto contact = parse_name_address(take_item(list));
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
HostPort sent_by(const KeyHeaders& message) {
  std::string_view vias = message.via;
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

std::optional<std::chrono::seconds> granted_lifetime(const KeyHeaders& response,
                                                     const net::Endpoint& peer) {
  const auto expires = expires_of(response);
  const auto lifetime_of = [&](const NameAddress& contact) {
    const auto own = lifetime_in(parameter(contact.parameters, "expires"));
    return std::chrono::seconds{own.value_or(expires.value_or(kDefaultLifetime))};
  };
  // Nearly every answer has one binding, which needs no ranking.
  std::optional<NameAddress> first;
  std::optional<HostPort> via;
  std::pair<BindingMatch, std::chrono::seconds> best;
  for_each_contact(response, [&](const NameAddress& contact) {
    if (!first) {
      first = contact;
      return;
    }
    if (!via) {
      via = sent_by(response);
      best = {fit(*first, peer, *via), lifetime_of(*first)};
    }
    best = std::max(best, {fit(contact, peer, *via), lifetime_of(contact)});
  });
  if (first) return via ? best.second : lifetime_of(*first);
  // RFC 3261 has a 2xx list every binding that is left, but FreeSWITCH may list none.
  return expires ? std::optional{std::chrono::seconds{*expires}} : std::nullopt;
}

bool lists_peer(const KeyHeaders& response, const net::Endpoint& peer) {
  const HostPort via = sent_by(response);
  bool listed = false;
  for_each_contact(response, [&](const NameAddress& contact) {
    listed = listed || fit(contact, peer, via) >= BindingMatch::same_via;
  });
  return listed;
}

std::optional<std::chrono::seconds> requested_lifetime(const KeyHeaders& request) {
  const auto expires = expires_of(request);
  std::optional<std::uint32_t> longest;
  for_each_contact(request, [&](const NameAddress& contact) {
    const auto own = lifetime_in(parameter(contact.parameters, "expires"));
    const std::uint32_t usual = contact.uri == "*" ? 0 : kDefaultLifetime;
    longest = std::max(longest.value_or(0), own.value_or(expires.value_or(usual)));
  });
  if (!longest) return std::nullopt;
  return std::chrono::seconds{*longest};
}

}  // namespace sipsieve::sip
