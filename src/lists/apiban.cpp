// APIBAN hands its list out in pages, each with the ID of the next. As in its own client
// (github.com/apiban/golib), the first page is 100, and the ID "none" ends the list, most often
// with HTTP status 400. A refused key has the ID "unauthorized".
#include "lists/apiban.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "lists/read/lines.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::lists {
namespace {

constexpr std::string_view kApibanUrl = "https://apiban.org/api/";
constexpr std::string_view kFirstPage = "100";
constexpr std::size_t kMostPages = 10'000;
constexpr std::size_t kLargestPage = std::size_t{16} << 20;
constexpr std::size_t kLargestKeyFile = std::size_t{16} << 10;
constexpr Duration kRateLimitPause = 2min;
constexpr Duration kWalkKeptFor = 1h;

struct ApibanPage {
  std::string next;
  std::vector<std::string> addresses;  // or a message

  bool says(std::string_view message) const {
    return !addresses.empty() && addresses.front() == message;
  }
};

std::optional<ApibanPage> parse_page(std::string_view body) {
  // Nothing deeper is kept, so hostile nesting costs no stack.
  const auto shallow = [](int depth, auto /*event*/, auto& /*value*/) { return depth <= 2; };
  const auto json = nlohmann::json::parse(body, shallow, /*allow_exceptions=*/false);
  if (!json.is_object()) return std::nullopt;
  ApibanPage page;
  for (const auto& [name, value] : json.items()) {
    if (equal_ignoring_case(name, "ID") && (value.is_string() || value.is_number_integer())) {
      page.next = value.is_string() ? value.get<std::string>() : value.dump();
    } else if (name == "ipaddress") {
      for (const auto& each : value) {  // a lone value is a list of one
        if (each.is_string()) page.addresses.push_back(each.get<std::string>());
      }
    }
  }
  return page;
}

// It goes into a header as it is.
bool is_apiban_key(std::string_view key) {
  return !key.empty() && std::ranges::all_of(key, [](char c) { return c > ' ' && c <= '~'; });
}

class ApibanSource final : public ListSource {
 public:
  ApibanSource(config::ListSettings settings, ListEnvironment environment)
      : settings_(std::move(settings)),
        environment_(std::move(environment)),
        root_(settings_.url.empty() ? kApibanUrl : settings_.url) {
    if (root_.ends_with("/get")) root_.resize(root_.size() - 3);
    if (!root_.ends_with('/')) root_ += '/';
  }

  std::string_view kind() const override { return "apiban"; }
  std::string origin() const override { return http::url_origin(root_); }

  // Every refresh reads all pages, since APIBAN does not tell which addresses have left the list.
  SourceAnswer get(const ListVersion* /*held*/, const std::stop_token& stop) override {
    const auto key = read_apiban_key(settings_.apiban_key_file);
    if (!key) return std::unexpected(SourceError{key.error()});
    const Instant start = environment_.now();
    if (!walk_ || start - walk_->began > kWalkKeptFor) walk_ = ApibanWalk{start};
    if (auto walked = walk_pages(*walk_, *key, start + settings_.timeout, stop); !walked) {
      // A long list may take more requests than the rate limit allows at once.
      if (!walked.error().retry_after) walk_.reset();
      return std::unexpected(std::move(walked.error()));
    }
    const ListReadOptions options{.name = "APIBAN's list"};
    EntryCollector collector{options};
    for (const std::string& address : walk_->addresses) {
      // A fault quotes its entry.
      read_cell(address.contains(*key) && !starts_with_address(address) ? "the key" : address, 0,
                collector);
    }
    walk_.reset();
    auto version = as_version(std::move(collector).finish(), options.name);
    if (!version) return std::unexpected(SourceError{version.error()});
    return std::move(*version);
  }

 private:
  struct ApibanWalk {
    Instant began;
    std::string next{kFirstPage};
    std::set<std::string> pages;
    std::vector<std::string> addresses;
    std::size_t bytes = 0;
  };

  template <typename... Args>
  std::unexpected<SourceError> error(fmt::format_string<Args...> format, Args&&... args) const {
    return std::unexpected(
        SourceError{origin() + " " + fmt::format(format, std::forward<Args>(args)...)});
  }

  std::expected<void, SourceError> walk_pages(ApibanWalk& walk, const std::string& key,
                                              Instant deadline, const std::stop_token& stop) {
    while (true) {
      const Duration left = deadline - environment_.now();
      if (left <= 0s) {
        return error("did not give all its pages in {}",
                     config::format_duration(settings_.timeout));
      }
      auto page = get_page(key, walk.next, left, stop);
      if (!page) return std::unexpected(std::move(page.error()));
      if (page->addresses.empty() && page->next == walk.next) return {};  // nothing is newer
      for (std::string& address : page->addresses) {
        if (page->next == "none" && !starts_with_address(address)) continue;  // "no new bans"
        walk.bytes += address.size();
        walk.addresses.push_back(std::move(address));
      }
      if (walk.addresses.size() > kMaxListEntries || walk.bytes > kMaxListBytes ||
          walk.pages.size() == kMostPages) {
        return error("has more than {} entries or {} pages", kMaxListEntries, kMostPages);
      }
      if (page->next == "none") return {};
      walk.pages.insert(std::exchange(walk.next, page->next));
      if (walk.pages.contains(walk.next)) return error("leads back to a page that it gave before");
    }
  }

  std::expected<ApibanPage, SourceError> get_page(const std::string& key, const std::string& id,
                                                  Duration timeout, const std::stop_token& stop) {
    auto response = environment_.fetch(request_for(key, id, timeout), stop);
    auto page = response ? parse_page(response->body) : std::nullopt;
    // A server that does not know the request may have the older form, with the key in the path.
    if (response && id == kFirstPage && (!page || page->next.empty()) &&
        (response->status == 404 || response->status == 405 || response->status == 501)) {
      key_in_path_ = !key_in_path_;
      response = environment_.fetch(request_for(key, id, timeout), stop);
      page = response ? parse_page(response->body) : std::nullopt;
      if (!page || page->next.empty()) key_in_path_ = false;
    }
    if (!response) return std::unexpected(SourceError{response.error()});

    const int status = response->status;
    if (status == 429 || (page && page->says("rate limit exceeded"))) {
      return std::unexpected(
          SourceError{origin() + " says that the key's rate limit is exceeded",
                      response->retry_after(environment_.wall()).value_or(kRateLimitPause)});
    }
    if (status == 401 || (page && page->next == "unauthorized")) {
      return error("refuses the key in {}: unauthorized",
                   printable(settings_.apiban_key_file.native(), 1000));
    }
    const bool ends = page && page->next == "none" && page->says("no new bans") &&
                      (status == 400 || status == 403 || status == 404);
    if (status != 200 && !ends) {
      return std::unexpected(http_error(origin(), *response, environment_.wall()));
    }
    if (!page || page->next.empty() || page->next.size() > kLargestKeyFile) {
      return error("answered with something other than a page of APIBAN's list");
    }
    return std::move(*page);
  }

  http::FetchRequest request_for(const std::string& key, const std::string& id,
                                 Duration timeout) const {
    http::FetchRequest request{
        .ca_file = settings_.ca_file, .max_size = kLargestPage, .timeout = timeout};
    if (key_in_path_) {
      request.url =
          fmt::format("{}{}/banned/{}", root_, http::percent_encode(key), http::percent_encode(id));
    } else {
      request.url = root_ + "get";
      request.headers = {{"Authorization", "Bearer " + key}, {"Content-Type", "application/json"}};
      request.body = nlohmann::json{{"set", "sip"}, {"id", id}}.dump();
    }
    return request;
  }

  config::ListSettings settings_;
  ListEnvironment environment_;
  std::string root_;
  bool key_in_path_ = false;
  std::optional<ApibanWalk> walk_;
};

}  // namespace

std::unique_ptr<ListSource> make_apiban_source(const config::ListSettings& settings,
                                               const ListEnvironment& environment) {
  return std::make_unique<ApibanSource>(settings, environment);
}

Result<std::string> read_apiban_key(const std::filesystem::path& file) {
  const auto bytes = read_regular_file(file, kLargestKeyFile);
  if (!bytes) return bytes;
  const std::string text = config::decode_text(*bytes).value_or("");
  // The config.json of APIBAN's own client will do too.
  if (const auto json = nlohmann::json::parse(text, nullptr, false); json.is_object()) {
    for (const auto& [name, value] : json.items()) {
      if (!equal_ignoring_case(name, "apikey") || !value.is_string()) continue;
      const std::string_view key = trim(value.get_ref<const std::string&>());
      if (is_apiban_key(key)) return std::string{key};
      return failure("{}: APIKEY is empty, or has characters that no key has",
                     printable(file.native(), 1000));
    }
  }
  std::vector<std::string_view> lines;
  for (std::string_view left = text; !left.empty();) {
    const std::string_view line = trim(take_line(left));
    if (!line.empty() && !line.starts_with('#')) lines.push_back(line);
  }
  std::string_view key = lines.size() == 1 ? lines.front() : "";
  if (key.size() > 2 && key.front() == '"' && key.back() == '"')
    key = key.substr(1, key.size() - 2);
  if (!is_apiban_key(key)) {
    return failure("{}: expected the APIBAN key alone, on one line",
                   printable(file.native(), 1000));
  }
  return std::string{key};
}

}  // namespace sipsieve::lists
