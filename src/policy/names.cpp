#include "sipsieve/policy/names.hpp"

#include <fmt/core.h>

#include "sipsieve/base/digest.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::policy {

Name::Name(std::string_view user, std::string_view realm) {
  user = user.substr(0, UINT8_MAX);
  realm = realm.substr(0, UINT8_MAX);
  head_ = new (::operator new(sizeof(Head) + user.size() + realm.size()))
      Head{0, static_cast<std::uint8_t>(user.size()), static_cast<std::uint8_t>(realm.size())};
  user.copy(text(), user.size());
  realm.copy(text() + user.size(), realm.size());
}

std::string abridged(std::string_view text, std::size_t max_bytes) {
  constexpr std::size_t kDigestBytes = 17;
  static const StableDigest digest{0};
  if (text.size() <= max_bytes) return std::string{text};
  return fmt::format("{}~{:016x}", text.substr(0, max_bytes - kDigestBytes), digest(text));
}

std::string device_text(std::string_view user, std::string_view realm) {
  return printable(user, 128) + '@' + printable(realm, 255);
}

}  // namespace sipsieve::policy
