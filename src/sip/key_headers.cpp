#include "sipsieve/sip/key_headers.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "sip/header_lines.hpp"
#include "sipsieve/sip/digest_auth.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::sip {
namespace {

void keep_first(std::string_view& kept, std::string_view value) {
  if (!is_found(kept)) kept = value;
}

// A parameter of a value that has no quotes, blanks or second item, as nearly every one is.
std::optional<std::string_view> plain_parameter(std::string_view value, std::string_view opening) {
  const char* const end = value.end();
  if (find_any<'"', ',', ' ', '<'>(value.begin(), end) != end) return std::nullopt;
  for (const char* at = find_any<';'>(value.begin(), end); at < end;) {
    const std::string_view item{at + 1, find_any<';'>(at + 1, end)};
    if (item.starts_with(opening)) return item.substr(opening.size());
    at = item.end();
  }
  return std::nullopt;
}

void read_via(std::string_view via, KeyHeaders& headers) {
  const std::string_view after_protocol{find_any<' '>(via.begin(), via.end()), via.end()};
  if (const auto branch = plain_parameter(trim(after_protocol), "branch=")) {
    headers.branch = *branch;
    return;
  }
  headers.branch = parameter(take_item(via), "branch").value_or("");
  headers.forwarded |= !via.empty();
}

void note_contact(std::string_view line, KeyHeaders& headers) {
  if (!is_found(contact_in(line))) return;
  headers.contacts = {(headers.contacts.empty() ? line : headers.contacts).begin(), line.end()};
}

void read_cseq(std::string_view value, KeyHeaders& headers) {
  const std::string_view digits{value.begin(), std::ranges::find_if_not(value, is_digit)};
  headers.cseq = parse_number(digits).value_or(0);
  headers.cseq_verb = verb_of(trim(value.substr(digits.size())));
}

}  // namespace

Verb verb_of(std::string_view method) {
  constexpr std::array<std::string_view, std::to_underlying(Verb::other)> kNames{
      "REGISTER", "INVITE", "ACK", "BYE", "CANCEL", "PRACK", "OPTIONS", "UPDATE", "INFO", "NOTIFY"};
  const auto* found = std::ranges::find_if(kNames, [method](std::string_view name) {
    return name.size() == method.size() && starts_ignoring_case(method, name);
  });
  return static_cast<Verb>(found - kNames.begin());
}

std::string_view tag_in(std::string_view value) {
  const char* const end = value.end();
  if (find_any<';'>(value.begin(), end) == end) return {};
  if (value.starts_with('<')) {
    const std::string_view after_uri{find_any<'>'>(value.begin(), end), end};
    if (const auto tag = plain_parameter(after_uri, "tag=")) return *tag;
  }
  const auto address = parse_name_address(value);
  return address ? parameter(address->parameters, "tag").value_or("") : "";
}

KeyHeaders read_key_headers(const Message& message) {
  KeyHeaders headers;
  std::string_view to;
  std::string_view cseq;
  std::string_view rest = message.rest;
  for (std::string_view line = take_header(rest); !line.empty(); line = take_header(rest)) {
    switch (line.front() | 0x20) {
      case 'v': {
        const auto value = value_if(line, "Via", true);
        headers.forwarded |= is_found(value) && is_found(headers.via);
        keep_first(headers.via, value);
        break;
      }
      case 'f':
        keep_first(headers.from, value_if(line, "From", true));
        break;
      case 't':
        keep_first(to, value_if(line, "To", true));
        break;
      case 'i':
        keep_first(headers.call_id, value_if(line, "i"));
        break;
      case 'c':
        if (line.size() < 2) break;
        if ((line[1] | 0x20) == 'a') keep_first(headers.call_id, value_if(line, "Call-ID"));
        if ((line[1] | 0x20) == 's') keep_first(cseq, value_if(line, "CSeq"));
        if ((line[1] | 0x20) == 'o') note_contact(line, headers);
        break;
      case 'm':
        note_contact(line, headers);
        break;
      case 'e':
        keep_first(headers.expires, value_if(line, "Expires"));
        break;
      case 'u':
        keep_first(headers.user_agent, value_if(line, "User-Agent"));
        break;
      case 'a':
      case 'p':
      case 'w':
        if (headers.digests.empty() && is_digest_header(line, message.kind)) {
          headers.digests = {line.begin(), message.rest.end()};
        }
        break;
      default:
        break;
    }
  }
  read_via(headers.via, headers);
  read_cseq(cseq, headers);
  headers.to_tag = tag_in(to);
  return headers;
}

}  // namespace sipsieve::sip
