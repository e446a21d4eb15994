#include "config/template/filters.hpp"

#include <fmt/format.h>
#include <openssl/md5.h>

#include <algorithm>
#include <array>
#include <boost/crc.hpp>
#include <charconv>
#include <cstring>
#include <iterator>

#include "config/read/words.hpp"
#include "sipsieve/base/percent.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

using In = const FilterInput&;

// Keeps `replace` from multiplying one long header by another.
constexpr std::size_t kLongestFiltered = 65'536;
constexpr std::string_view kBlanks = " \t\r\n";

char ascii_upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c; }

std::ptrdiff_t number_or(std::string_view text, int fallback) {
  std::from_chars(text.begin(), text.end(), fallback);
  return fallback;
}

// memmem takes linear time, which string_view::find does not promise.
std::size_t find_in(std::string_view text, std::string_view wanted) {
  if (wanted.empty() || text.empty()) return std::string_view::npos;
  const void* found = memmem(text.data(), text.size(), wanted.data(), wanted.size());
  return found == nullptr ? std::string_view::npos : static_cast<const char*>(found) - text.data();
}

void replace_up_to(std::size_t times, In in, std::string& out) {
  std::string_view left = in.value;
  for (; times > 0 && out.size() < kLongestFiltered; --times) {
    const std::size_t at = find_in(left, in.first);
    if (at == std::string_view::npos) break;
    out.append(left.substr(0, at)).append(in.second);
    left.remove_prefix(at + in.first.size());
  }
  out += left;
}

void replace_every(In in, std::string& out) { replace_up_to(in.value.size(), in, out); }
void replace_first(In in, std::string& out) { replace_up_to(1, in, out); }

void downcase(In in, std::string& out) {
  for (const char c : in.value) out += ascii_lower(c);
}

void upcase(In in, std::string& out) {
  for (const char c : in.value) out += ascii_upper(c);
}

void capitalize(In in, std::string& out) {
  downcase(in, out);
  if (!out.empty()) out.front() = ascii_upper(out.front());
}

void lstrip(In in, std::string& out) {
  out = in.value.substr(std::min(in.value.find_first_not_of(kBlanks), in.value.size()));
}

void rstrip(In in, std::string& out) {
  out = in.value.substr(0, in.value.find_last_not_of(kBlanks) + 1);
}

void slice(In in, std::string& out) {
  std::ptrdiff_t start = number_or(in.first, 0);
  const std::ptrdiff_t length = number_or(in.second, 1);
  if (start < 0) start += std::ssize(in.value);
  if (start >= 0 && start < std::ssize(in.value) && length > 0)
    out = in.value.substr(start, length);
}

void truncate_text(In in, std::string& out) {
  const std::ptrdiff_t length = number_or(in.first, 0);
  const std::string_view ending = in.second.data() == nullptr ? "..." : in.second;
  if (std::ssize(in.value) <= length) {
    out = in.value;
    return;
  }
  out = in.value.substr(0, std::max<std::ptrdiff_t>(length - std::ssize(ending), 0));
  out += ending;
}

void split_last(In in, std::string& out) {
  std::string_view left = in.value;
  for (auto at = find_in(left, in.first); at != std::string_view::npos;
       at = find_in(left, in.first)) {
    if (at > 0) out = left.substr(0, at);
    left.remove_prefix(at + in.first.size());
  }
  if (!left.empty()) out = left;
}

void escape_uri(In in, std::string& out) { append_percent_encoded(in.value, out); }

void unescape_uri(In in, std::string& out) { append_percent_decoded(in.value, out); }

void encode_base64(In in, std::string& out) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  for (std::size_t at = 0; at < in.value.size(); at += 3) {
    const std::string_view group = in.value.substr(at, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      bits = bits << 8 | (i < group.size() ? static_cast<unsigned char>(group[i]) : 0U);
    }
    for (std::size_t i = 0; i < 4; ++i) {
      out += i <= group.size() ? kDigits[bits >> (18 - 6 * i) & 63] : '=';
    }
  }
}

void crc32_of(In in, std::string& out) {
  boost::crc_32_type crc;
  crc.process_bytes(in.value.data(), in.value.size());
  fmt::format_to(std::back_inserter(out), "{}", crc.checksum());
}

void md5_of(In in, std::string& out) {
  std::array<unsigned char, MD5_DIGEST_LENGTH> digest{};
  // Its successor, EVP_Digest, allocates at each call and refuses MD5 where FIPS rules are on.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
  // NOLINTNEXTLINE(clang-diagnostic-deprecated-declarations)
  MD5(reinterpret_cast<const unsigned char*>(in.value.data()), in.value.size(), digest.data());
#pragma GCC diagnostic pop
  fmt::format_to(std::back_inserter(out), "{:02x}", fmt::join(digest, ""));
}

constexpr auto kFilters = std::to_array<TemplateFilter>({
    {"append", 1, 1, [](In in, std::string& out) { out.append(in.value).append(in.first); }},
    {"capitalize", 0, 0, capitalize},
    {"crc32_long", 0, 0, crc32_of},
    {"crc32_short", 0, 0, crc32_of},
    {"default", 1, 1,
     [](In in, std::string& out) { out = in.value.empty() ? in.first : in.value; }},
    {"downcase", 0, 0, downcase},
    {"encode_base64", 0, 0, encode_base64},
    {"escape_uri", 0, 0, escape_uri},
    {"lstrip", 0, 0, lstrip},
    {"md5", 0, 0, md5_of},
    {"prepend", 1, 1, [](In in, std::string& out) { out.append(in.first).append(in.value); }},
    {"remove", 1, 1, replace_every},
    {"remove_first", 1, 1, replace_first},
    {"replace", 2, 2, replace_every},
    {"replace_first", 2, 2, replace_first},
    {"rstrip", 0, 0, rstrip},
    {"size", 0, 0, [](In in, std::string& out) { out = fmt::format_int(in.value.size()).c_str(); }},
    {"slice", 1, 2, slice, 2},
    {kSplitFirst, 1, 1,
     [](In in, std::string& out) { out = in.value.substr(0, find_in(in.value, in.first)); }},
    {kSplitLast, 1, 1, split_last},
    {"strip", 0, 0, [](In in, std::string& out) { out = trim(in.value); }},
    {"truncate", 1, 2, truncate_text, 1},
    {"unescape_uri", 0, 0, unescape_uri},
    {"upcase", 0, 0, upcase},
    {"url_decode", 0, 0, unescape_uri},
    {"url_encode", 0, 0, escape_uri},
});

}  // namespace

std::span<const TemplateFilter> filters() { return kFilters; }

}  // namespace sipsieve::config
