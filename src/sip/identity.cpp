#include "sipsieve/sip/identity.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <span>

#include "sip/osip.hpp"
#include "sip/search.hpp"
#include "sipsieve/base/percent.hpp"
#include "sipsieve/sip/fields.hpp"

namespace sipsieve::sip {
namespace {

constexpr auto kNotInHostName = [](auto bytes) {
  const auto lower = bytes | 0x20;
  return ((lower < 'a') | (lower > 'z')) & ((bytes < '-') | (bytes > '9') | (bytes == '/')) &
         (bytes != '_');
};

// Whatever ends a user, or needs a closer look: blanks, escapes, a password, parameters.
constexpr auto kNotInPlainUser = [](auto bytes) {
  return (bytes <= '"') | (bytes == '%') | ((bytes >= ':') & (bytes <= '@'));
};

bool is_host(std::string_view host) {
  return !host.empty() &&
         std::ranges::none_of(host, [](unsigned char c) { return c != ':' && kNotInHostName(c); });
}

std::string_view unescape(std::string_view text, std::span<char> buffer) {
  std::size_t size = 0;
  while (!text.empty() && size < buffer.size()) buffer[size++] = take_decoded_byte(text);
  return {buffer.data(), size};
}

// Just after "sip:" in `"name" <sip:`, `name <sip:`, `<sip:` or `sip:`. Null for any other form.
const char* find_plain_uri(const char* start, const char* end) {
  const char* at = find_any<'<', '"', ':', ';', '\n'>(start, end);
  if (at < end && *at == '"') {
    at = find_any<'"', '\\', '\n'>(at + 1, end);
    if (end - at < 2 || *at != '"') return nullptr;
    at += at[1] == ' ' ? 2 : 1;
  }
  if (std::string_view{at, end}.starts_with("<sip:")) return at + 5;
  return std::string_view{start, end}.starts_with(" sip:") ? start + 5 : nullptr;
}

}  // namespace

bool Identity::realm_is_address() const {
  const std::string_view host = realm();
  if (host.contains(':')) return true;
  return std::ranges::all_of(host, [](char c) { return is_digit(c) || c == '.'; }) &&
         std::ranges::count(host, '.') == 3;
}

void Identity::assign(std::string_view user, std::string_view host) {
  user_size_ = user.copy(user_.data(), kMaxUser);
  while (host.ends_with('.')) host.remove_suffix(1);
  host = host.substr(0, kMaxRealm);
  std::ranges::transform(host, realm_.begin(), [](char c) { return ascii_lower(c); });
  realm_size_ = host.size();

  // One IPv6 address has many spellings.
  if (!host.contains(':') || host.size() >= INET6_ADDRSTRLEN) return;
  in6_addr address{};
  realm_[realm_size_] = '\0';
  if (inet_pton(AF_INET6, realm_.data(), &address) != 1) return;
  realm_size_ = std::strlen(inet_ntop(AF_INET6, &address, realm_.data(), realm_.size()));
}

// The form that nearly every message has, read in whole lanes. `value` runs on to the end of the
// message, so that lanes may overshoot.
bool Identity::read_plain(std::string_view value) {
  const char* const end = value.end();
  const char* const user = find_plain_uri(value.begin(), end);
  if (user == nullptr) return false;
  const char* const sign = find_byte(user, end, kNotInPlainUser);
  if (sign == end || *sign != '@') return false;
  const char* const host = sign + 1;
  const char* const after = find_byte(host, end, kNotInHostName);
  if (end - after < kLanes || after == host || after[-1] == '.') return false;
  if (*after != '>' && *after != ';' && *after != ':' && *after != '\r') return false;
  const std::size_t user_size = sign - user;
  const std::size_t host_size = after - host;
  if (user_size > kMaxUser || host_size > kMaxRealm - kLanes) return false;

  for (std::size_t at = 0; at < user_size; at += kLanes) std::memcpy(&user_[at], user + at, kLanes);
  for (std::size_t at = 0; at < host_size; at += kLanes) {
    Lanes lanes = load_lanes(host + at);
    lanes |= std::bit_cast<Lanes>((lanes >= 'A') & (lanes <= 'Z')) & 0x20;
    std::memcpy(&realm_[at], &lanes, kLanes);
  }
  user_size_ = user_size;
  realm_size_ = host_size;
  return true;
}

bool read_identity(const Message& message, Party party, Identity& out) {
  const char* const start = message.rest.begin();
  const char* const end = message.rest.end();
  const char* const found = party == Party::from ? find_header(start, end, "From", 'f')
                                                 : find_header(start, end, "To", 't');
  if (found == nullptr) return false;
  if (out.read_plain({found, end})) return true;

  const std::string_view value = message.header(party == Party::from ? "From" : "To").value_or("");
  const auto address = parse_name_address(value);
  const Uri uri = address ? parse_uri(address->uri) : Uri{};
  if (is_host(uri.host)) {
    std::array<char, Identity::kMaxUser> buffer;
    out.assign(unescape(uri.user, buffer), uri.host);
    return !out.realm().empty();
  }
  const bool names_no_host =
      uri.host.empty() && !uri.scheme.empty() && std::ranges::none_of(uri.scheme, is_blank);
  return !names_no_host && read_with_osip(value, out);
}

std::string normal_realm(std::string_view host) {
  Identity identity;
  identity.assign({}, parse_host_port(host).host);
  return std::string{identity.realm()};
}

}  // namespace sipsieve::sip
