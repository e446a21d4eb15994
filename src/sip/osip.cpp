#include "sip/osip.hpp"

#include <osipparser2/osip_parser.h>

#include <algorithm>
#include <array>
#include <memory>

namespace sipsieve::sip {
namespace {

// The library's lists take quadratic time, and a sender chooses their length.
constexpr std::size_t kMaxOsipValue = 512;

// By default the library prints to standard output about every bad value.
bool silence_osip() {
  osip_trace_initialize_func(TRACE_LEVEL0,
                             [](const char*, int, osip_trace_level_t, const char*, va_list) {});
  return true;
}

}  // namespace

bool read_with_osip(std::string_view value, Identity& out) {
  [[maybe_unused]] static const bool silenced = silence_osip();
  std::array<char, kMaxOsipValue + 1> line{};
  std::ranges::replace_copy_if(
      value.substr(0, kMaxOsipValue), line.begin(),
      [](char c) { return c == '\0' || c == '\r' || c == '\n'; }, ' ');

  osip_from_t* raw = nullptr;
  if (osip_from_init(&raw) != OSIP_SUCCESS) return false;
  const std::unique_ptr<osip_from_t, decltype(&osip_from_free)> parsed{raw, osip_from_free};
  if (osip_from_parse(raw, line.data()) != OSIP_SUCCESS) return false;
  const osip_uri_t* uri = parsed->url;
  if (uri == nullptr || uri->host == nullptr) return false;
  out.assign(uri->username != nullptr ? uri->username : "", uri->host);
  return !out.realm().empty();
}

}  // namespace sipsieve::sip
