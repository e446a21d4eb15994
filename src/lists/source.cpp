#include "lists/source.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <system_error>
#include <utility>

#include "lists/apiban.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::lists {
namespace {

ListReadOptions read_options(const config::ListSettings& settings, std::string name) {
  return {.name = std::move(name),
          .column = settings.column,
          .column_option = fmt::format("lists.{}.column", settings.name),
          .trusting = settings.action == config::ListAction::trust,
          .downloaded = settings.file.empty()};
}

class FileSource final : public ListSource {
 public:
  explicit FileSource(config::ListSettings settings) : settings_(std::move(settings)) {}

  std::string_view kind() const override { return "file"; }
  std::string origin() const override { return printable(settings_.file.native(), 1000); }

  SourceAnswer get(const ListVersion* /*held*/, const std::stop_token& /*stop*/) override {
    read_ = stamp();
    auto bytes = read_regular_file(settings_.file, kMaxListBytes);
    if (!bytes) return std::unexpected(SourceError{bytes.error()});
    auto version =
        as_version(read_list(std::move(*bytes), read_options(settings_, origin())), origin());
    if (!version) return std::unexpected(SourceError{version.error()});
    return std::move(*version);
  }

  bool has_changed(bool at_rest) override {
    const ListFileStamp before = std::exchange(seen_, stamp());
    return seen_ != read_ && (!at_rest || seen_ == before);
  }

 private:
  using ListFileStamp = std::array<std::int64_t, 4>;

  ListFileStamp stamp() const {
    struct stat file{};
    if (::stat(settings_.file.c_str(), &file) != 0) return {};
    return {static_cast<std::int64_t>(file.st_ino), file.st_size, file.st_ctim.tv_sec,
            file.st_ctim.tv_nsec};
  }

  config::ListSettings settings_;
  ListFileStamp read_{};
  ListFileStamp seen_{};
};

// An error page may repeat the URL that was asked for. So where `message` quotes the download, this
// hides each part of the URL that could be a key, even if the quote cuts it short.
std::string without_keys(std::string message, std::string_view url) {
  constexpr std::size_t kShortestKey = 5;
  const std::size_t quote = message.find('"');
  while (!url.empty() && quote != std::string::npos) {
    const std::string_view part = url.substr(0, url.find_first_of("/?&=:@#"));
    url.remove_prefix(std::min(part.size() + 1, url.size()));
    if (part.size() < kShortestKey) continue;
    const std::string_view start = part.substr(0, kShortestKey);
    for (auto at = message.find(start, quote); at != std::string::npos;
         at = message.find(start, at + 3)) {
      const auto end = std::ranges::mismatch(part, std::string_view{message}.substr(at)).in1;
      message.replace(at, end - part.begin(), "***");
    }
  }
  return message;
}

class UrlSource final : public ListSource {
 public:
  UrlSource(config::ListSettings settings, ListEnvironment environment)
      : settings_(std::move(settings)), environment_(std::move(environment)) {}

  std::string_view kind() const override { return "url"; }
  std::string origin() const override { return http::url_origin(settings_.url); }

  SourceAnswer get(const ListVersion* held, const std::stop_token& stop) override {
    http::FetchRequest request{.url = settings_.url,
                               .ca_file = settings_.ca_file,
                               .max_size = kMaxListBytes,
                               .timeout = settings_.timeout};
    // A date has whole seconds, so it serves only where there is no ETag.
    if (held != nullptr && !held->etag.empty()) {
      request.headers.emplace_back("If-None-Match", held->etag);
    } else if (held != nullptr && !held->last_modified.empty()) {
      request.headers.emplace_back("If-Modified-Since", held->last_modified);
    }
    auto response = environment_.fetch(request, stop);
    if (!response) return std::unexpected(SourceError{response.error()});
    if (response->status == 304 && !request.headers.empty()) return std::nullopt;
    if (response->status != 200) {
      return std::unexpected(http_error(origin(), *response, environment_.wall()));
    }
    const std::string name = "the download";
    auto version =
        as_version(read_list(std::move(response->body), read_options(settings_, name)), name);
    if (!version) {
      return std::unexpected(SourceError{without_keys(version.error(), settings_.url),
                                         response->retry_after(environment_.wall())});
    }
    version->first_fault = without_keys(version->first_fault, settings_.url);
    version->etag = validator(response->header("ETag"));
    // Within the second of its date, the file may change again and keep that date.
    if (response->header("Last-Modified") != response->header("Date")) {
      version->last_modified = validator(response->header("Last-Modified"));
    }
    return std::move(*version);
  }

 private:
  static std::string validator(std::string_view header) {
    return printable(header, 1000) == header ? std::string{header} : "";
  }

  config::ListSettings settings_;
  ListEnvironment environment_;
};

}  // namespace

std::unique_ptr<ListSource> make_source(const config::ListSettings& settings,
                                        const ListEnvironment& environment) {
  if (!settings.file.empty()) return std::make_unique<FileSource>(settings);
  if (!settings.apiban_key_file.empty()) return make_apiban_source(settings, environment);
  return std::make_unique<UrlSource>(settings, environment);
}

Result<std::string> read_regular_file(const std::filesystem::path& file, std::size_t max_size) {
  std::error_code error;
  if (const auto status = std::filesystem::status(file, error);
      !error && !std::filesystem::is_regular_file(status)) {
    return failure("{}: is not a regular file", printable(file.native(), 1000));
  }
  return config::read_file_bytes(file, max_size);
}

Result<ListVersion> as_version(Result<ListContent> content, std::string_view name) {
  if (!content) return std::unexpected(content.error());
  if (content->fault_count > content->entries.size()) {
    return std::unexpected(content->faults.front());
  }
  if (content->entries.empty()) return failure("{} lists no address", name);
  ListVersion version{.fault_count = content->fault_count + content->left_out_count};
  if (!content->left_out.empty()) version.first_fault = content->left_out.front();
  if (!content->faults.empty()) version.first_fault = content->faults.front();
  version.entries.resize(content->entries.size());
  std::ranges::transform(content->entries, version.entries.begin(), &ListEntry::prefix);
  return version;
}

SourceError http_error(std::string_view origin, const http::FetchResponse& response,
                       ListWallTime now) {
  return {fmt::format("{} answered with HTTP status {}", origin, response.status),
          response.retry_after(now)};
}

}  // namespace sipsieve::lists
