#include "sipsieve/http/access/tokens.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <nlohmann/json.hpp>
#include <span>
#include <system_error>

#include "http/timestamp.hpp"
#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::http {
namespace {

namespace fs = std::filesystem;

std::string hex_text(std::span<const std::uint8_t> bytes) {
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

std::optional<Digest> parse_digest(std::string_view text) {
  Digest digest{};
  if (text.size() != 2 * digest.size()) return std::nullopt;
  for (std::size_t i = 0; i < digest.size(); ++i) {
    const char* digits = text.data() + 2 * i;
    if (std::from_chars(digits, digits + 2, digest[i], 16).ptr != digits + 2) return std::nullopt;
  }
  return digest;
}

std::unexpected<std::string> token_file_failure(std::string_view action, const fs::path& path,
                                                int error = errno) {
  return failure("cannot {} {}: {}{}", action, path.string(),
                 std::generic_category().message(error),
                 error == EACCES ? "; run this as root or as the daemon's user" : "");
}

Result<std::vector<Token>> parse_tokens(const std::string& text, const fs::path& path) try {
  std::vector<Token> tokens;
  const auto document = nlohmann::json::parse(text);
  for (const auto& entry : document.at("tokens")) {
    auto role = parse_role(entry.at("role").get<std::string>());
    if (role == Role::reader && entry.value("tenant", false)) role = Role::tenant;
    const auto digest = parse_digest(entry.at("sha256").get<std::string>());
    if (!role || !digest) {
      return failure("{}: token {} has a bad role or digest", path.string(), tokens.size() + 1);
    }
    tokens.push_back({entry.at("name").get<std::string>(), *role, entry.value("account", ""),
                      entry.value("created", ""), *digest});
  }
  return tokens;
} catch (const nlohmann::json::exception& error) {
  return failure("{} is damaged ({}); mend it, or remove it and create the tokens again",
                 path.string(), printable(error.what()));
}

std::string tokens_text(const std::vector<Token>& tokens) {
  auto entries = nlohmann::json::array();
  for (const Token& token : tokens) {
    nlohmann::json entry = {{"name", token.name},
                            {"role", to_string(token.role)},
                            {"created", token.created},
                            {"sha256", hex_text(token.digest)}};
    // The first release would refuse every token for the sake of one role that it does not know.
    if (token.role == Role::tenant) entry.update({{"role", "reader"}, {"tenant", true}});
    if (!token.account.empty()) entry["account"] = token.account;
    entries.push_back(std::move(entry));
  }
  return nlohmann::json{{"tokens", std::move(entries)}}.dump(2) + '\n';
}

// The lock is on the folder, since the file is replaced at each change.
Result<Fd> lock_token_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) return token_file_failure("create", folder, error.value());
  Fd fd{::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
  if (!fd || ::flock(fd.get(), LOCK_EX) != 0) return token_file_failure("lock", folder);
  return fd;
}

// Root makes tokens, and the daemon's user, who owns the folder, has to read them.
Result<> store_tokens(const fs::path& path, const std::vector<Token>& tokens) {
  return config::write_file(path, tokens_text(tokens), 0600, config::FileOwner::folder);
}

bool is_plain_name(std::string_view name) {
  const auto plain = [](char c) {
    const char lower = ascii_lower(c);
    return (lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') ||
           std::string_view{"._-@"}.contains(c);
  };
  return !name.empty() && name.size() <= 64 && std::ranges::all_of(name, plain);
}

}  // namespace

Digest sha256(std::string_view text) {
  Digest digest{};
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
  return digest;
}

Result<> TokenFile::validate(std::string_view name, std::string_view account) {
  if (!is_plain_name(name)) {
    return failure("\"{}\" is no token name: use 1 to 64 letters, digits and . _ - @",
                   printable(name, 80));
  }
  if (!account.empty() && !is_plain_name(account)) {
    return failure("\"{}\" is no account id", printable(account, 80));
  }
  return {};
}

Result<std::string> TokenFile::create(std::string_view name, Role role,
                                      std::string_view account) const {
  if (const auto valid = validate(name, account); !valid) return std::unexpected(valid.error());
  const auto folder = lock_token_folder(path_.parent_path());
  if (!folder) return std::unexpected(folder.error());
  auto tokens = list();
  if (!tokens) return std::unexpected(tokens.error());
  if (std::ranges::find(*tokens, name, &Token::name) != tokens->end()) {
    return failure("a token named \"{}\" exists; revoke it first, or choose another name", name);
  }
  if (tokens->size() >= kMaxTokens) return failure("there are {} tokens already", kMaxTokens);

  std::array<std::uint8_t, 32> random{};
  if (RAND_bytes(random.data(), random.size()) != 1) return failure("no random bytes to be had");
  std::string secret = "sipsieve_" + hex_text(random);
  tokens->push_back(
      {std::string{name}, role, std::string{account}, timestamp_now(), sha256(secret)});
  if (const auto stored = store_tokens(path_, *tokens); !stored) {
    return std::unexpected(stored.error());
  }
  return secret;
}

Result<> TokenFile::revoke(std::string_view name) const {
  const auto folder = lock_token_folder(path_.parent_path());
  if (!folder) return std::unexpected(folder.error());
  auto tokens = list();
  if (!tokens) return std::unexpected(tokens.error());
  if (std::erase_if(*tokens, [&](const Token& token) { return token.name == name; }) == 0) {
    return failure("no token is named \"{}\"", printable(name, 80));
  }
  return store_tokens(path_, *tokens);
}

Result<std::vector<Token>> TokenFile::list() const {
  if (::access(path_.c_str(), R_OK) != 0) {
    if (errno == ENOENT) return std::vector<Token>{};
    return token_file_failure("read", path_);
  }
  const auto text = config::read_text_file(path_);
  if (!text) return std::unexpected(text.error());
  return parse_tokens(*text, path_);
}

}  // namespace sipsieve::http
