#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <tuple>
#include <utility>

#include "sipsieve/http/access/tokens.hpp"

namespace sipsieve::http {

// The token file as the server sees it: read again whenever it has changed. While the file cannot
// be read, no token is valid.
class Keyring {
 public:
  explicit Keyring(TokenFile file) : file_(std::move(file)) {}

  // The result lasts until the next call.
  const Token* find(std::string_view secret);

 private:
  // Inode, size, and time of the last change.
  using FileVersion = std::tuple<std::uint64_t, std::int64_t, std::int64_t, std::int64_t>;

  void refresh();

  TokenFile file_;
  std::optional<FileVersion> stamp_;
  bool failing_ = false;
  std::multimap<std::uint16_t, Token> tokens_;  // by the first two bytes of the digest
};

// From X-Auth-Token, or else from a Bearer authorization. Empty where there is neither.
std::string_view presented_secret(const Request& request);

}  // namespace sipsieve::http
