#include "sipsieve/sip/framer.hpp"

#include <algorithm>

#include "sip/search.hpp"
#include "sipsieve/net/bytes.hpp"
#include "sipsieve/sip/fields.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::sip {
namespace {

constexpr std::size_t kNoStart = std::string_view::npos;
// No server takes a longer body, and a sender must not hide a flood in one that it only claims.
constexpr std::uint32_t kMaxBody = 256 << 10;
constexpr int kKeepAliveBytes = 4;  // RFC 5626
constexpr std::size_t kMaxMethod = 64;

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_letter(char c) { return is_capital(c) || (c >= 'a' && c <= 'z'); }

bool is_http(std::string_view line) {
  return line.starts_with("HTTP/1.") || (line.starts_with("GET ") && line.contains(" HTTP/1."));
}

// Where a start line begins in a line that may open with the tail of a body.
std::size_t find_start_in_tail(std::string_view line) {
  constexpr std::string_view kStatus = "SIP/2.0 ";
  constexpr std::string_view kVersion = " SIP/2.0";
  if (const std::size_t at = line.find(kStatus); at != kNoStart) {
    return scan(line.substr(at)).status >= 100 ? at : kNoStart;
  }
  line = line.substr(0, line.find_last_not_of("\r\n") + 1);
  if (!line.ends_with(kVersion)) return kNoStart;
  line.remove_suffix(kVersion.size());
  const std::size_t blank = line.rfind(' ');
  if (blank == kNoStart) return kNoStart;
  line = line.substr(0, blank);
  for (const std::string_view method : {"REGISTER", "INVITE"}) {
    if (line.ends_with(method)) return blank - method.size();
  }
  const std::size_t start =
      std::find_if_not(line.rbegin(), line.rend(), is_capital).base() - line.begin();
  return start < blank ? start : kNoStart;
}

std::size_t find_start(std::string_view line, bool lost) {
  if (is_http(line)) return 0;
  if (const std::size_t start = lost ? find_start_in_tail(line) : kNoStart; start != kNoStart) {
    return start;
  }
  // Text in a body may well begin with "Invite".
  const Message message = scan(line);
  const bool is_sip =
      message.kind == Kind::response ||
      (message.kind == Kind::request && (!lost || message.request_uri.contains(':')));
  return is_sip ? 0 : kNoStart;
}

// Whether a line that has not ended could still be a start line. Junk need never end its line.
bool could_start(std::string_view text) {
  text = text.substr(0, 2 * kMaxMethod);
  const std::string_view word{text.begin(), std::ranges::find_if(text, is_blank)};
  const bool printable = std::ranges::all_of(word, [](char c) { return c > ' ' && c <= '~'; });
  if (!printable || word.size() > kMaxMethod) return false;
  if (word.contains('/') || word == "GET" || scan(text).method != Method::other) return true;
  const std::string_view uri = trim(text.substr(word.size()));
  const auto* const after_scheme = std::ranges::find_if_not(uri, [](char c) {
    return is_letter(c) || is_digit(c) || std::string_view{"<+-."}.contains(c);
  });
  return after_scheme == uri.end() ? uri.size() < kMaxMethod : *after_scheme == ':';
}

// The smallest, if there are several: a server that believes another finds fewer messages.
std::uint32_t content_length(std::string_view head) {
  std::optional<std::uint32_t> smallest;
  HeaderValues values{Message{.rest = net::after(head, head.find('\n') + 1)}, "Content-Length"};
  while (const auto value = values.next()) {
    const std::uint32_t length = parse_number(*value).value_or(0);
    smallest = std::min(smallest.value_or(length), length);
  }
  return smallest.value_or(0);
}

}  // namespace

std::string_view head_of(std::string_view bytes) {
  const char* const end = bytes.end();
  for (const char* at = bytes.begin(); at < end;) {
    at = find_line(at, end, 0, 0);
    const std::string_view line{at, end};
    if (line.starts_with('\n')) return {bytes.begin(), at + 1};
    if (line.starts_with("\r\n")) return {bytes.begin(), at + 2};
  }
  return {};
}

std::string_view Framer::read(std::string_view bytes, net::Framed& out) {
  if (body_left_ > 0) {
    const std::size_t count = std::min<std::size_t>(body_left_, bytes.size());
    body_left_ -= count;
    return bytes.substr(count);
  }
  if (!head_ && static_cast<unsigned char>(bytes.front()) <= ' ') return read_blanks(bytes, out);
  blanks_ = 0;
  bytes = in_headers_ ? read_headers(bytes, out) : read_first_line(bytes, out);
  if (head_ && head_->bytes().size() > net::kMaxMessage) {
    out.over_cap();
    skip(0, out);
  }
  return bytes;
}

// One byte at a time, because in a WebSocket connection the next may start a frame.
std::string_view Framer::read_blanks(std::string_view bytes, net::Framed& out) {
  if (bytes.front() != '\r' && bytes.front() != '\n') {
    out.junk();
  } else if (++blanks_ % kKeepAliveBytes == 0) {
    out.opaque();
  }
  return bytes.substr(1);
}

std::string_view Framer::read_first_line(std::string_view bytes, net::Framed& out) {
  const std::size_t line_end = bytes.find('\n');
  const bool ended = line_end != kNoStart;
  std::string_view line = ended ? bytes.substr(0, line_end + 1) : bytes;
  const std::string_view rest = bytes.substr(line.size());
  if (head_) {
    head_->append(line);
    line = head_->bytes();
  }
  const std::size_t start = ended ? find_start(line, lost_) : could_start(line) ? 0 : kNoStart;
  if (start == kNoStart) {
    out.junk();
    lose();
    return rest;
  }
  if (!head_) {
    const std::string_view message = bytes.substr(start);
    if (const std::string_view head = head_of(message); !head.empty()) {
      finish_head(head, message, out);
      return message.substr(head.size());
    }
  }
  if (!head_ || start > 0) {
    net::BufferPool::Lease kept = out.lend();
    kept->append(line.substr(start));
    head_ = std::move(kept);
  }
  in_headers_ = ended;
  return rest;
}

std::string_view Framer::read_headers(std::string_view bytes, net::Framed& out) {
  const std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size()) + 1);
  head_->append(line);
  const std::string_view head = head_->bytes();
  if (head.ends_with("\n\r\n") || head.ends_with("\n\n")) finish_head(head, head, out);
  return bytes.substr(line.size());
}

// `bytes` starts with `head`, and has as much of the body as is at hand.
void Framer::finish_head(std::string_view head, std::string_view bytes, net::Framed& out) {
  const std::uint32_t length = content_length(head);
  lost_ = length > kMaxBody;
  body_left_ = lost_ ? 0 : length;
  if (lost_) out.over_cap();
  if (is_http(head.substr(0, head.find('\n')))) {
    saw_http_ = true;
    body_left_ = 0;
    out.opaque();
  } else {
    out.message(bytes.substr(0, head.size() + body_left_));
  }
  head_.reset();
  in_headers_ = false;
}

void Framer::skip(std::uint64_t count, net::Framed& out) {
  if (count > 0 && count <= body_left_) {
    body_left_ -= count;
    return;
  }
  if (head_) out.message(head_->bytes());
  lose();
}

void Framer::lose() {
  head_.reset();
  body_left_ = 0;
  in_headers_ = false;
  lost_ = true;
}

}  // namespace sipsieve::sip
