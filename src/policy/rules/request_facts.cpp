#include "policy/rules/request_facts.hpp"

#include <arpa/inet.h>

#include <array>

#include "sipsieve/base/percent.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::policy {
namespace {

using config::Variable;

// %30%30 dials what 00 does.
std::string_view unescaped(std::string_view text, std::string& buffer) {
  buffer.clear();
  append_percent_decoded(text, buffer);
  return buffer;
}

std::string_view in_lower_case(std::string_view text, std::string& buffer) {
  buffer = text;
  for (char& c : buffer) c = ascii_lower(c);
  return buffer;
}

std::string_view in_capitals(std::string_view text, std::string& buffer) {
  buffer = text;
  for (char& c : buffer) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c;
  return buffer;
}

// net::to_string would allocate for IPv6.
std::string_view written(net::Address address, std::string& buffer) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  const bool v4 = address.is_v4();
  inet_ntop(v4 ? AF_INET : AF_INET6, &address.bytes()[v4 ? 12 : 0], text.data(), text.size());
  return buffer = text.data();
}

}  // namespace

std::string_view RequestFacts::value(Variable variable) const {
  constexpr std::array<std::string_view, 5> kProtocols{"udp", "tcp", "tls", "ws", "wss"};
  switch (variable) {
    case Variable::remote_addr:
      return written(sender_.endpoint.address, buffer_);
    case Variable::remote_port:
      return buffer_ = std::to_string(sender_.endpoint.port);
    case Variable::transport:
      return kProtocols.at(std::to_underlying(request_.delivery.protocol));
    case Variable::verified:
      return sender_.is_verified() ? "true" : "false";
    case Variable::method:
      return in_capitals(request_.message.method_name, buffer_);
    case Variable::uri:
      return request_.message.request_uri;
    case Variable::realm:
      return sender_.realm;
    case Variable::user:
      return sender_.user;
    case Variable::device:
      if (!sender_.has_device()) return {};
      return buffer_.assign(sender_.user).append("@").append(sender_.realm);
    case Variable::account: {
      const config::Account* account = snapshot_.find_account(sender_.realm);
      return account != nullptr ? std::string_view{account->id} : sender_.realm;
    }
    default:
      return uri_part(variable);
  }
}

std::string_view RequestFacts::header(std::string_view name) const {
  return request_.message.header(name).value_or("");
}

std::string_view RequestFacts::uri_part(Variable part) const {
  sip::Uri uri = sip::parse_uri(request_.message.request_uri);
  if (part == Variable::uri_scheme) return in_lower_case(uri.scheme, buffer_);
  if (part == Variable::uri_user) return unescaped(uri.user, buffer_);
  if (part == Variable::uri_port) return uri.port;
  if (uri.host.ends_with('.')) uri.host.remove_suffix(1);
  return in_lower_case(uri.host, buffer_);
}

}  // namespace sipsieve::policy
