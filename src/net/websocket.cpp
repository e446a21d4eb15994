#include "sipsieve/net/websocket.hpp"

#include <algorithm>
#include <optional>
#include <span>

#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

struct FrameHeader {
  std::size_t size = 0;
  std::uint64_t length = 0;  // of the payload
  std::string_view mask;
  bool last = false;
  bool continues = false;
  bool control = false;
  bool compressed = false;
};

// Nothing while the header is not all there.
std::optional<FrameHeader> parse_frame_header(std::string_view bytes) {
  if (bytes.size() < 2) return std::nullopt;
  const unsigned first = read8(bytes, 0);
  const unsigned length = read8(bytes, 1) & 0x7f;
  const std::size_t mask_at = length == 127 ? 10 : length == 126 ? 4 : 2;
  const std::size_t mask_size = (read8(bytes, 1) & 0x80) != 0 ? 4 : 0;
  if (bytes.size() < mask_at + mask_size) return std::nullopt;
  return FrameHeader{.size = mask_at + mask_size,
                     .length = length == 127   ? read_big<std::uint64_t>(bytes, 2)
                               : length == 126 ? read16(bytes, 2)
                                               : length,
                     .mask = bytes.substr(mask_at, mask_size),
                     .last = (first & 0x80) != 0,
                     .continues = (first & 0x0f) == 0,
                     .control = (first & 0x08) != 0,
                     .compressed = (first & 0x40) != 0};
}

// As much of `payload` as fits in `out`.
std::string_view unmask(std::string_view payload, std::string_view mask, std::size_t phase,
                        std::span<char> out) {
  payload = payload.substr(0, out.size());
  if (mask.empty()) return payload;
  for (std::size_t i = 0; i < payload.size(); ++i) {
    out[i] = static_cast<char>(payload[i] ^ mask[(phase + i) % 4]);
  }
  return {out.data(), payload.size()};
}

}  // namespace

bool WebSocketFramer::starts_text(std::string_view bytes, bool masked) {
  constexpr std::size_t kTellingBytes = 8;
  const auto header = parse_frame_header(bytes);
  if (!header || header->mask.empty() == masked) return false;
  if (const unsigned type = read8(bytes, 0) & 0x7f; type != 1 && type != 2) return false;
  std::array<char, 32> buffer{};
  const std::string_view text =
      unmask(after(bytes, header->size).substr(0, header->length), header->mask, 0, buffer);
  return text.size() >= kTellingBytes && std::ranges::all_of(text, [](char c) {
           return (c >= ' ' && c <= '~') || c == '\r' || c == '\n';
         });
}

bool WebSocketFramer::accepts(char byte) const {
  if (in_frame()) return true;
  if ((byte & 0x7f) == 0) return in_message_;
  return std::string_view{"\x01\x02\x81\x82\x88\x89\x8a\xc1\xc2"}.contains(byte);
}

std::string_view WebSocketFramer::read(std::string_view bytes, Framed& out) {
  if (!in_payload_) bytes = read_header(bytes, out);
  if (!in_payload_) return bytes;
  const FrameHeader header = *parse_frame_header({header_.data(), header_size_});
  const std::string_view payload = bytes.substr(0, left_);
  left_ -= payload.size();
  if (!header.control) read_payload(payload, out);
  if (left_ == 0) {
    in_payload_ = false;
    header_size_ = 0;
    if (header.last && !header.control) finish_message(out);
  }
  return after(bytes, payload.size());
}

std::string_view WebSocketFramer::read_header(std::string_view bytes, Framed& out) {
  const std::size_t had = header_size_;
  header_size_ += bytes.copy(&header_[had], header_.size() - had);
  const auto header = parse_frame_header({header_.data(), header_size_});
  if (!header) return {};
  header_size_ = header->size;
  left_ = header->length;
  mask_phase_ = 0;
  in_payload_ = true;
  if (header->control || (header->length == 0 && !header->last)) out.opaque();
  if (!header->control && !header->continues) {
    finish_message(out);
    in_message_ = true;
    if (header->compressed) {
      out.opaque();
    } else {
      message_ = out.lend();
    }
  } else if (header->control && header->length > 125) {
    reset(out);  // no control frame is that long, so nothing may hide in it
  }
  return after(bytes, header->size - had);
}

void WebSocketFramer::read_payload(std::string_view payload, Framed& out) {
  const std::string_view mask = parse_frame_header({header_.data(), header_size_})->mask;
  std::array<char, 1024> buffer;
  while (!payload.empty() && message_) {
    const std::string_view text = unmask(payload, mask, mask_phase_, buffer);
    mask_phase_ = (mask_phase_ + text.size()) % 4;
    payload.remove_prefix(text.size());
    message_->append(text);
    if (message_->bytes().size() > kMaxMessage) {
      out.over_cap();
      out.message(message_->bytes());
      message_.reset();
    }
  }
  if (!payload.empty()) out.junk();
}

void WebSocketFramer::finish_message(Framed& out) {
  if (message_) out.message(message_->bytes());
  message_.reset();
  in_message_ = false;
}

void WebSocketFramer::reset(Framed& out) {
  finish_message(out);
  *this = {};
}

}  // namespace sipsieve::net
