#include "http/access/keyring.hpp"

#include <openssl/crypto.h>
#include <sys/stat.h>

#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

// Timing may tell which shelf was searched, and that says nothing of any secret.
std::uint16_t digest_prefix(const Digest& digest) {
  return static_cast<std::uint16_t>(digest[0] << 8 | digest[1]);
}

}  // namespace

const Token* Keyring::find(std::string_view secret) {
  refresh();
  const Digest digest = sha256(secret);
  const Token* found = nullptr;
  for (auto [at, end] = tokens_.equal_range(digest_prefix(digest)); at != end; ++at) {
    const Token& token = at->second;
    if (CRYPTO_memcmp(token.digest.data(), digest.data(), digest.size()) == 0) found = &token;
  }
  return found;
}

void Keyring::refresh() {
  struct stat status{};
  if (::stat(file_.path().c_str(), &status) != 0) status = {};
  const FileVersion stamp{status.st_ino, status.st_size, status.st_ctim.tv_sec,
                          status.st_ctim.tv_nsec};
  if (stamp == stamp_ && !failing_) return;
  stamp_ = stamp;
  tokens_.clear();
  auto tokens = file_.list();
  if (!tokens && !failing_) log::error("every API token is refused: {}", tokens.error());
  failing_ = !tokens;
  if (failing_) return;
  for (const Token& token : *tokens) tokens_.emplace(digest_prefix(token.digest), token);
}

std::string_view presented_secret(const Request& request) {
  if (const auto token = request.header("X-Auth-Token")) return trim(*token);
  constexpr std::string_view kScheme = "Bearer ";
  const std::string_view authorization = request.header("Authorization").value_or("");
  if (!equal_ignoring_case(authorization.substr(0, kScheme.size()), kScheme)) return {};
  return trim(authorization.substr(kScheme.size()));
}

}  // namespace sipsieve::http
