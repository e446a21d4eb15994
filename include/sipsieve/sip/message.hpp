#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace sipsieve::sip {

enum class Kind : std::uint8_t { not_sip, request, response };
enum class Method : std::uint8_t { register_, invite, other };

// Views into a payload, which may be cut short anywhere.
struct Message {
  Kind kind = Kind::not_sip;
  Method method = Method::other;  // in any letter case
  std::uint16_t status = 0;       // of a response
  std::string_view method_name;
  std::string_view request_uri;
  std::string_view start_line;  // without its line end
  std::string_view rest;        // headers and body

  // The value of the first header with this full name, in any case or in its compact form. It is
  // trimmed, and a folded one keeps its inner line ends.
  std::optional<std::string_view> header(std::string_view name) const;
};

// Reads the start line alone, as leniently as servers do: what one of them would act on is SIP.
Message scan(std::string_view payload);

// Walks the headers of one name, in order.
class HeaderValues {
 public:
  HeaderValues(const Message& message, std::string_view name);
  std::optional<std::string_view> next();

 private:
  std::string_view rest_;
  std::string_view name_;
  char compact_;
};

}  // namespace sipsieve::sip
