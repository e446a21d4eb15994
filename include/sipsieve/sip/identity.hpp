#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "sipsieve/sip/message.hpp"

namespace sipsieve::sip {

enum class Party : std::uint8_t { from, to };

// user@realm in the form in which it is compared. What is over a cap is cut.
class Identity {
 public:
  static constexpr std::size_t kMaxUser = 128;
  static constexpr std::size_t kMaxRealm = 255;

  // Leaves the buffers as they are, even in `Identity identity{}`.
  Identity() {}  // NOLINT(modernize-use-equals-default)

  // Unescaped, so any bytes. Empty for a URI that names a host alone.
  std::string_view user() const { return {user_.data(), user_size_}; }
  // Lower case, without port or trailing dot. An IPv6 address has no brackets.
  std::string_view realm() const { return {realm_.data(), realm_size_}; }
  bool realm_is_address() const;

  // From an unescaped user and a host without brackets or port.
  void assign(std::string_view user, std::string_view host);

 private:
  friend bool read_identity(const Message& message, Party party, Identity& out);
  bool read_plain(std::string_view value);

  std::uint8_t user_size_ = 0;
  std::uint8_t realm_size_ = 0;
  std::array<char, kMaxUser> user_;
  std::array<char, kMaxRealm> realm_;
};

// False if the header is absent or names no SIP host. Allocates only for a malformed value.
bool read_identity(const Message& message, Party party, Identity& out);

// A realm as Identity holds it, from a host with or without brackets and port.
std::string normal_realm(std::string_view host);

}  // namespace sipsieve::sip
