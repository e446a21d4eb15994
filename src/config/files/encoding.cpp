#include "config/files/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "config/read/words.hpp"

namespace sipsieve::config {
namespace {

using namespace std::string_view_literals;

struct ByteOrderMark {
  std::string_view bytes;
  const char* wide_encoding;
};

// The mark of UTF-32LE starts with that of UTF-16LE, so it comes first.
constexpr std::array<ByteOrderMark, 5> kByteOrderMarks{{
    {"\xef\xbb\xbf"sv, nullptr},
    {"\xff\xfe\0\0"sv, "UTF-32LE"},
    {"\0\0\xfe\xff"sv, "UTF-32BE"},
    {"\xff\xfe"sv, "UTF-16LE"},
    {"\xfe\xff"sv, "UTF-16BE"},
}};

std::optional<std::string> transcode(std::string_view text, const char* from, const char* to) {
  iconv_t opened = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return std::nullopt;
  const std::unique_ptr<void, int (*)(iconv_t)> converter{opened, iconv_close};

  std::string out;
  out.reserve(text.size() + text.size() / 2);  // the most that wide text takes as UTF-8
  std::array<char, 4096> piece{};
  char* in = const_cast<char*>(text.data());
  for (std::size_t in_left = text.size(); in_left > 0;) {
    char* at = piece.data();
    std::size_t room = piece.size();
    iconv(converter.get(), &in, &in_left, &at, &room);
    if (at == piece.data()) return std::nullopt;
    out.append(piece.data(), at);
  }
  return out;
}

// UTF-16 without a mark: in mostly ASCII text, every other byte is zero.
const char* guess_wide_encoding(std::string_view bytes) {
  const std::string_view head = bytes.substr(0, 512);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == '\0' ? 1 : 0;
  if (std::max(zeros[0], zeros[1]) * 4 <= head.size()) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

// The length of the character that starts `text`, or 0 if it is not UTF-8.
std::size_t utf8_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return 1;
  const std::size_t length = 2 + (lead >= 0xe0 ? 1 : 0) + (lead >= 0xf0 ? 1 : 0);
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  char32_t code = lead & (0x7fU >> length);
  for (const char c : text.substr(1, length - 1)) {
    if ((c & 0xc0) != 0x80) return 0;
    code = code << 6 | (c & 0x3f);
  }
  constexpr std::array<char32_t, 5> kLeast{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= kLeast[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

// The upper half of Windows-1252, of which Latin-1 is a part.
std::array<std::string, 128> legacy_characters() {
  std::array<std::string, 128> characters;
  for (std::size_t i = 0; i < characters.size(); ++i) {
    const std::string byte(1, static_cast<char>(0x80 + i));
    characters[i] = transcode(byte, "CP1252", "UTF-8").value_or("\xef\xbf\xbd");
  }
  return characters;
}

}  // namespace

Result<NarrowText> NarrowText::from_bytes(std::string_view bytes) {
  NarrowText narrow;
  const auto* const found = std::ranges::find_if(
      kByteOrderMarks, [bytes](const ByteOrderMark& m) { return bytes.starts_with(m.bytes); });
  if (found == kByteOrderMarks.end()) {
    narrow.wide_encoding = guess_wide_encoding(bytes);
  } else {
    narrow.mark = found->bytes;
    narrow.wide_encoding = found->wide_encoding;
    bytes.remove_prefix(narrow.mark.size());
  }
  if (narrow.wide_encoding == nullptr) {
    narrow.text = bytes;
  } else if (auto text = transcode(bytes, narrow.wide_encoding, "UTF-8")) {
    narrow.text = std::move(*text);
  } else {
    return failure("starts as {} text but is cut short or damaged; save it as UTF-8",
                   narrow.wide_encoding);
  }
  if (const std::size_t zero = narrow.text.find('\0'); zero != std::string::npos) {
    return failure("is not text: line {} has a NUL byte",
                   std::ranges::count(std::string_view{narrow.text}.substr(0, zero), '\n') + 1);
  }
  return narrow;
}

Result<std::string> NarrowText::to_bytes() const {
  if (wide_encoding == nullptr) return std::string{mark} + text;
  const auto wide = transcode(text, "UTF-8", wide_encoding);
  if (!wide) return failure("cannot be written as {}", wide_encoding);
  return std::string{mark} + *wide;
}

bool is_utf8(std::string_view text) {
  for (take_while(text, is_ascii); !text.empty(); take_while(text, is_ascii)) {
    const std::size_t length = utf8_length(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string as_utf8(std::string text) {
  if (is_utf8(text)) return text;
  static const auto kLegacy = legacy_characters();
  std::string out;
  out.reserve(text.size() +
              2 * static_cast<std::size_t>(std::ranges::count_if(text, std::not_fn(is_ascii))));
  for (std::string_view left = text; !left.empty();) {
    const std::size_t length = utf8_length(left);
    out += length > 0 ? left.substr(0, length) : kLegacy[left.front() & 0x7f];
    left.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return out;
}

}  // namespace sipsieve::config
