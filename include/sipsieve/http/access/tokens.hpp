#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/http/http.hpp"

namespace sipsieve::http {

using Digest = std::array<std::uint8_t, 32>;

Digest sha256(std::string_view text);

struct Token {
  std::string name;
  Role role = Role::reader;
  std::string account;  // the one account it is confined to, if any
  std::string created;  // such as 2026-01-31T12:00:00Z
  Digest digest{};      // of the secret, which is kept nowhere
};

// The API's tokens, in tokens.json in the state folder. Processes may change it side by side, and a
// running daemon heeds a change from its next request on.
class TokenFile {
 public:
  static constexpr std::size_t kMaxTokens = 10'000;

  explicit TokenFile(const std::filesystem::path& state_dir) : path_(state_dir / "tokens.json") {}

  // What create() asks of its arguments, for a command that tells wrong usage from failure.
  static Result<> validate(std::string_view name, std::string_view account);

  // Returns the secret. A name that is taken is an error.
  Result<std::string> create(std::string_view name, Role role, std::string_view account = {}) const;
  Result<> revoke(std::string_view name) const;
  Result<std::vector<Token>> list() const;

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace sipsieve::http
