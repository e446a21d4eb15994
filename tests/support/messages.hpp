#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

// Builders of SIP messages.
namespace sipsieve::test {

// `headers` are whole lines, to go before Content-Length.
inline std::string sip_message(std::string_view start_line, std::string_view headers,
                               std::string_view body = {}) {
  return fmt::format("{}\r\n{}Content-Length: {}\r\n\r\n{}", start_line, headers, body.size(),
                     body);
}

inline std::string dialog_headers(std::string_view method, std::string_view device) {
  return fmt::format(
      "Via: SIP/2.0/UDP 10.0.0.7:5060;rport;branch=z9hG4bK776asdhds\r\n"
      "From: \"Desk\" <sip:{0}>;tag=1928301774\r\n"
      "To: <sip:{0}>\r\n"
      "Call-ID: a84b4c76e66710\r\n"
      "CSeq: 1 {1}\r\n",
      device, method);
}

inline std::string request(std::string_view method, std::string_view device = "1001@acme.example",
                           std::string_view body = {}) {
  return sip_message(fmt::format("{} sip:acme.example SIP/2.0", method),
                     dialog_headers(method, device), body);
}

inline std::string response(std::string_view method, std::string_view status = "200 OK",
                            std::string_view headers = {}) {
  return sip_message(fmt::format("SIP/2.0 {}", status),
                     dialog_headers(method, "1001@acme.example").append(headers));
}

}  // namespace sipsieve::test
