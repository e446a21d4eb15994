#include "sipsieve/policy/names.hpp"

#include <fmt/core.h>

#include <array>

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

std::uint64_t hash_of_device(const Hasher& hasher, std::string_view user, std::string_view realm) {
  // In one piece, since each call of the hash costs as much as thirty bytes do.
  std::array<char, 1 + 2 * UINT8_MAX> text;
  const std::size_t user_size = user.copy(&text[1], UINT8_MAX);
  const std::size_t realm_size = realm.copy(&text[1 + user_size], UINT8_MAX);
  text[0] = static_cast<char>(user_size);
  return hasher(std::string_view{text.data(), 1 + user_size + realm_size});
}

std::pair<std::string_view, std::string_view> split_device_text(std::string_view device) {
  const std::size_t at = device.rfind('@');
  if (at == std::string_view::npos) return {device, {}};
  return {device.substr(0, at), device.substr(at + 1)};
}

NameDigest digest_of(std::string_view user, std::string_view realm) {
  // Stored and shared, so the key is no secret. It is still infeasible to match a given name.
  static const Hasher same_everywhere{0};
  return hash_of_device(same_everywhere, user, realm);
}

std::string device_text(std::string_view user, std::string_view realm) {
  return printable(user, 128) + '@' + printable(realm, 255);
}

}  // namespace sipsieve::policy
