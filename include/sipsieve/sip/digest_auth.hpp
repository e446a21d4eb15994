#pragma once

#include <optional>
#include <string_view>

#include "sipsieve/sip/message.hpp"

namespace sipsieve::sip {

// One challenge or one set of credentials. The response itself is never handed out.
struct DigestFields {
  std::string_view username;
  std::string_view realm;
  std::string_view nonce;
  bool has_response = false;  // one that is not empty
  bool stale = false;
};

// Whether this header holds a request's credentials or a response's challenge.
bool is_digest_header(std::string_view header, Kind kind);

// Walks such headers. Servers differ in which of a repeated parameter they believe, so a header
// that repeats one is given once for each value.
class DigestReader {
 public:
  // `headers` starts at a line, as KeyHeaders::digests does.
  DigestReader(std::string_view headers, Kind kind) : headers_(headers), kind_(kind) {}

  std::optional<DigestFields> next();

 private:
  bool open_next_header();

  std::string_view headers_;
  Kind kind_;
  std::string_view parameters_;  // what is left of the header in hand
  DigestFields fields_;
};

}  // namespace sipsieve::sip
