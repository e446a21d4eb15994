#include "lists/saved_list.hpp"

#include <fcntl.h>
#include <fmt/ranges.h>
#include <openssl/sha.h>
#include <sys/stat.h>

#include <array>
#include <nlohmann/json.hpp>
#include <system_error>

#include "lists/read/tokens.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::lists {
namespace {

constexpr int kSavedFormat = 1;

std::optional<SavedList> parse_saved(std::string_view text) try {
  if (!text.starts_with("# ") || !text.ends_with('\n')) return std::nullopt;
  const auto head = nlohmann::json::parse(take_line(text).substr(2));
  SavedList list{.version = {.fault_count = head.at("faults"),
                             .first_fault = head.at("first_fault"),
                             .etag = head.at("etag"),
                             .last_modified = head.at("last_modified")},
                 .source = head.at("source"),
                 .action = head.at("action") == "trust" ? config::ListAction::trust
                                                        : config::ListAction::block};
  while (!text.empty()) {
    const auto prefix = net::parse_prefix(take_line(text));
    if (!prefix) return std::nullopt;
    list.version.entries.push_back(*prefix);
  }
  const bool whole =
      head.at("format") == kSavedFormat && head.at("entries") == list.version.entries.size();
  return whole ? std::optional{std::move(list)} : std::nullopt;
} catch (const nlohmann::json::exception&) {
  return std::nullopt;
}

}  // namespace

std::string source_digest(const config::ListSettings& settings) {
  const std::string source = fmt::format("{}\n{}\n{}\n{}", settings.file.native(), settings.url,
                                         settings.apiban_key_file.native(), settings.column);
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(source.data()), source.size(), digest.data());
  return fmt::format("{:02x}", fmt::join(digest, ""));
}

std::filesystem::path saved_list_file(const std::filesystem::path& folder, std::string_view name) {
  return folder / fmt::format("{}.saved", name);
}

Result<std::optional<SavedList>> load_list(const std::filesystem::path& file) {
  struct stat status{};
  if (::stat(file.c_str(), &status) != 0) return std::nullopt;
  const auto text = read_regular_file(file, kMaxListBytes);
  if (!text) return std::unexpected(text.error());
  auto list = parse_saved(*text);
  if (!list) return failure("{} is damaged", printable(file.native(), 1000));
  list->fetched = std::chrono::system_clock::from_time_t(status.st_mtime);
  return list;
}

Result<> save_list(const std::filesystem::path& file, const SavedList& list) {
  const ListVersion& version = list.version;
  const nlohmann::json head{{"format", kSavedFormat},
                            {"source", list.source},
                            {"action", to_string(list.action)},
                            {"entries", version.entries.size()},
                            {"faults", version.fault_count},
                            {"first_fault", version.first_fault},
                            {"etag", version.etag},
                            {"last_modified", version.last_modified}};
  std::string text =
      "# " + head.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace) + "\n";
  for (const net::Prefix& entry : version.entries) text.append(net::to_string(entry)) += '\n';

  std::error_code error;
  std::filesystem::create_directories(file.parent_path(), error);
  if (error) return failure("cannot make {}: {}", file.parent_path().native(), error.message());
  auto written = config::write_file(file, text, 0640);
  if (written) save_fetch_time(file, list.fetched);
  return written;
}

bool save_fetch_time(const std::filesystem::path& file, ListWallTime fetched) {
  const timespec time{std::chrono::system_clock::to_time_t(fetched), 0};
  const std::array times{time, time};
  return ::utimensat(AT_FDCWD, file.c_str(), times.data(), 0) == 0;
}

}  // namespace sipsieve::lists
