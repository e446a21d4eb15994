#include "sipsieve/http/fetch.hpp"

#include <curl/curl.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <memory>
#include <utility>

#include "sipsieve/base/text.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::http {
namespace {

constexpr long kMostRedirects = 5;
constexpr std::size_t kMaxAnswerHeaders = std::size_t{64} << 10;
constexpr Duration kLongestConnect = 15s;
constexpr Duration kShortestStall = 20s;
constexpr long kStalledBytesPerSecond = 100;
constexpr std::chrono::seconds kLongestRetryAfter = 24h;

template <auto Free>
struct CurlDeleter {
  void operator()(auto* object) const { Free(object); }
};
using CurlEasy = std::unique_ptr<CURL, CurlDeleter<curl_easy_cleanup>>;
using CurlMulti = std::unique_ptr<CURLM, CurlDeleter<curl_multi_cleanup>>;
using CurlLines = std::unique_ptr<curl_slist, CurlDeleter<curl_slist_free_all>>;
using CurlUrl = std::unique_ptr<CURLU, CurlDeleter<curl_url_cleanup>>;
using CurlText = std::unique_ptr<char, CurlDeleter<curl_free>>;

struct Download {
  FetchResponse response;
  std::size_t max_size = 0;
  std::size_t header_bytes = 0;
  bool too_large = false;
  std::array<char, CURL_ERROR_SIZE> error{};
};

std::size_t receive_body(char* data, std::size_t /*one*/, std::size_t size, void* context) {
  Download& download = *static_cast<Download*>(context);
  download.too_large = download.response.body.size() + size > download.max_size;
  if (download.too_large) return 0;
  download.response.body.append(data, size);
  return size;
}

std::size_t receive_header(char* data, std::size_t /*one*/, std::size_t size, void* context) {
  Download& download = *static_cast<Download*>(context);
  download.header_bytes += size;
  if (download.header_bytes > kMaxAnswerHeaders) return 0;
  const std::string_view line{data, size};
  if (line.starts_with("HTTP/")) {
    download.response.headers.clear();  // they were a redirect's
  } else if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
    download.response.headers.emplace_back(line.substr(0, colon), trim(line.substr(colon + 1)));
  }
  return size;
}

Result<CurlLines> header_lines(const Headers& headers) {
  // Few receivers answer "Expect: 100-continue", and the others would each cost a second.
  CurlLines lines{curl_slist_append(nullptr, "Expect:")};
  for (const auto& [name, value] : headers) {
    const std::string line = fmt::format("{}: {}", name, value);
    if (line.find_first_of(std::string_view{"\r\n\0", 3}) != std::string::npos) {
      return failure("the header {} holds a line break", printable(name));
    }
    if (!lines || curl_slist_append(lines.get(), line.c_str()) == nullptr) {
      return failure("out of memory");
    }
  }
  return lines;
}

long whole_milliseconds(Duration span) {
  return std::max(1L, std::chrono::ceil<std::chrono::milliseconds>(span).count());
}

void set_up_transfer(CURL* easy, const FetchRequest& request, curl_slist* headers,
                     Download& download) {
  const bool secure = equal_ignoring_case(request.url.substr(0, 6), "https:");
  curl_easy_setopt(easy, CURLOPT_URL, request.url.c_str());
  curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS_STR, secure ? "https" : "http,https");
  curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, request.body ? 0L : 1L);
  curl_easy_setopt(easy, CURLOPT_MAXREDIRS, kMostRedirects);
  curl_easy_setopt(easy, CURLOPT_USERAGENT, "sipsieve");
  curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "");
  curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  // Or a transfer that is given up would wait for a name server that does not answer.
  curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
  curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, whole_milliseconds(request.timeout));
  curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT_MS,
                   whole_milliseconds(std::min(request.timeout, kLongestConnect)));
  // Somebody may be waiting, and a server that is silent or drips will not finish anyway.
  curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT, kStalledBytesPerSecond);
  curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME,
                   static_cast<long>(std::max(kShortestStall, request.timeout / 3) / 1s));
  curl_easy_setopt(easy, CURLOPT_MAXFILESIZE_LARGE, static_cast<curl_off_t>(request.max_size));
  curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, download.error.data());
  curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, receive_body);
  curl_easy_setopt(easy, CURLOPT_WRITEDATA, &download);
  curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, receive_header);
  curl_easy_setopt(easy, CURLOPT_HEADERDATA, &download);
  if (!request.ca_file.empty()) {
    curl_easy_setopt(easy, CURLOPT_CAINFO, request.ca_file.c_str());
    curl_easy_setopt(easy, CURLOPT_CAPATH, nullptr);
  }
  if (request.body) {
    curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE_LARGE,
                     static_cast<curl_off_t>(request.body->size()));
    curl_easy_setopt(easy, CURLOPT_POSTFIELDS, request.body->data());
  }
}

// The multi interface, because only its wait can be interrupted.
CURLcode run_transfer(CURL* easy, const std::stop_token& stop) {
  const CurlMulti multi{curl_multi_init()};
  if (!multi || curl_multi_add_handle(multi.get(), easy) != CURLM_OK) return CURLE_OUT_OF_MEMORY;
  const std::stop_callback wake{stop, [&] { curl_multi_wakeup(multi.get()); }};
  int running = 1;
  while (!stop.stop_requested() && curl_multi_perform(multi.get(), &running) == CURLM_OK &&
         running > 0) {
    curl_multi_poll(multi.get(), nullptr, 0, 1000, nullptr);
  }
  int others = 0;
  const CURLMsg* done = curl_multi_info_read(multi.get(), &others);
  const CURLcode code = done != nullptr ? done->data.result : CURLE_ABORTED_BY_CALLBACK;
  curl_multi_remove_handle(multi.get(), easy);
  return code;
}

// libcurl's detailed text is used only where it cannot quote the URL.
std::string cause_of(CURLcode code, const FetchRequest& request, const Download& download) {
  if (download.too_large || code == CURLE_FILESIZE_EXCEEDED) {
    return fmt::format("the answer is larger than {}", config::format_size(request.max_size));
  }
  if (download.header_bytes > kMaxAnswerHeaders) return "the answer has too many headers";
  switch (code) {
    case CURLE_ABORTED_BY_CALLBACK:
      return "the request was cancelled";
    case CURLE_OPERATION_TIMEDOUT:
      if (std::string_view{download.error.data()}.contains("too slow")) {
        return "no whole answer in time; the server has stalled";
      }
      return fmt::format("no whole answer in time; the limit is {}",
                         config::format_duration(request.timeout));
    case CURLE_UNSUPPORTED_PROTOCOL:
      return download.header_bytes > 0 ? "it redirects to an address that is not https"
                                       : "it does not speak HTTP";
    case CURLE_PARTIAL_FILE:
      return "the answer was cut short";
    case CURLE_RECV_ERROR:  // as libcurl 8 reports TLS that ends without a goodbye
      return download.header_bytes > 0 ? "the answer was cut short" : curl_easy_strerror(code);
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_RESOLVE_PROXY:
    case CURLE_COULDNT_CONNECT:
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CONNECT_ERROR:
    case CURLE_SSL_CACERT_BADFILE:
      if (download.error.front() != '\0') return printable(download.error.data());
      [[fallthrough]];
    default:
      return curl_easy_strerror(code);
  }
}

std::string url_part(CURLU* url, CURLUPart part) {
  char* text = nullptr;
  curl_url_get(url, part, &text, 0);
  const CurlText owned{text};
  return text != nullptr ? text : "";
}

}  // namespace

std::string_view FetchResponse::header(std::string_view name) const {
  const auto found = std::ranges::find_if(
      headers, [&](const auto& each) { return equal_ignoring_case(each.first, name); });
  return found == headers.end() ? std::string_view{} : found->second;
}

std::optional<Duration> FetchResponse::retry_after(
    std::chrono::system_clock::time_point now) const {
  const std::string_view value = header("Retry-After");
  if (value.empty()) return std::nullopt;
  std::int64_t seconds = kLongestRetryAfter.count();  // stays, for a number that overflows
  if (std::from_chars(value.begin(), value.end(), seconds).ptr != value.end()) {
    const std::time_t date = curl_getdate(std::string{value}.c_str(), nullptr);
    if (date < 0) return std::nullopt;
    seconds = date - std::chrono::system_clock::to_time_t(now);
  }
  return std::clamp(std::chrono::seconds{seconds}, 0s, kLongestRetryAfter);
}

Result<FetchResponse> fetch(const FetchRequest& request, const std::stop_token& stop) {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  const auto headers = header_lines(request.headers);
  if (!headers) return std::unexpected(headers.error());
  Download download{.max_size = request.max_size};
  const CurlEasy easy{started == CURLE_OK ? curl_easy_init() : nullptr};
  if (!easy) return failure("libcurl cannot start");
  set_up_transfer(easy.get(), request, headers->get(), download);
  if (const CURLcode code = run_transfer(easy.get(), stop); code != CURLE_OK) {
    return failure("{}: {}", url_origin(request.url), cause_of(code, request, download));
  }
  long status = 0;
  curl_easy_getinfo(easy.get(), CURLINFO_RESPONSE_CODE, &status);
  download.response.status = static_cast<int>(status);
  return std::move(download.response);
}

std::string url_origin(std::string_view url) {
  const CurlUrl parsed{curl_url()};
  if (!parsed || curl_url_set(parsed.get(), CURLUPART_URL, std::string{url}.c_str(), 0) != 0) {
    return "an invalid URL";
  }
  const std::string port = url_part(parsed.get(), CURLUPART_PORT);
  return printable(fmt::format("{}://{}{}{}", url_part(parsed.get(), CURLUPART_SCHEME),
                               url_part(parsed.get(), CURLUPART_HOST), port.empty() ? "" : ":",
                               port));
}

}  // namespace sipsieve::http
