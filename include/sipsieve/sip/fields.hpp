#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "sipsieve/sip/identity.hpp"
#include "sipsieve/sip/message.hpp"

// The parts of header values, as views with their case and escapes. A missing part is empty.
namespace sipsieve::sip {

struct Uri {
  std::string_view scheme;
  std::string_view user;  // the number, in a tel URI
  std::string_view host;  // without brackets
  std::string_view port;
};

// Of a bare URI, such as Message::request_uri or NameAddress::uri.
Uri parse_uri(std::string_view text);

struct HostPort {
  std::string_view host;  // without brackets
  std::string_view port;
};

// An IPv6 address without brackets has no port.
HostPort parse_host_port(std::string_view text);

// The value of From, To or one Contact.
struct NameAddress {
  std::string_view display_name;  // with its quotes
  std::string_view uri;
  std::string_view parameters;  // from the first semicolon after the URI
};

// Nothing if a quote or a bracket is left open.
std::optional<NameAddress> parse_name_address(std::string_view value);

// The value of `name` among ";a=1;b", without quotes.
std::optional<std::string_view> parameter(std::string_view parameters, std::string_view name);

// Takes the first item off a comma-separated header value.
std::string_view take_item(std::string_view& list);

// Decimal digits alone. A number past 32 bits reads as the largest.
std::optional<std::uint32_t> parse_number(std::string_view digits);

std::string_view tag(const Message& message, Party party);

struct CSeq {
  std::uint32_t number = 0;
  std::string_view method;
};

std::optional<CSeq> cseq(const Message& message);

}  // namespace sipsieve::sip
