#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"
#include "sipsieve/base/time.hpp"
#include "sipsieve/http/http.hpp"

// Requests to other people's servers.
namespace sipsieve::http {

struct FetchRequest {
  std::string url;  // http or https
  Headers headers;
  std::optional<std::string> body;              // with one it is a POST, which follows no redirect
  std::filesystem::path ca_file;                // if set, the only authorities to believe
  std::size_t max_size = std::size_t{1} << 20;  // of the answer's body, once decoded
  Duration timeout = 30s;                       // for all of it
};

struct FetchResponse {
  int status = 0;
  Headers headers;
  std::string body;

  bool ok() const { return status / 100 == 2; }
  // Empty if there is none.
  std::string_view header(std::string_view name) const;
  // How long the server asks to be left alone, up to a day. `now` is for one that names a date.
  std::optional<Duration> retry_after(std::chrono::system_clock::time_point now) const;
};

// Waits for the whole answer, or until `stop`. It verifies TLS, and follows no redirect from https
// to http. An HTTP error is a response like any other. A failure names at most the URL's host,
// because the rest may be a key.
Result<FetchResponse> fetch(const FetchRequest& request, const std::stop_token& stop = {});

// The scheme, host and port alone: what a log or the API may show of a URL.
std::string url_origin(std::string_view url);

}  // namespace sipsieve::http
