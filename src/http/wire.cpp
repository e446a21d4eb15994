#include "http/wire.hpp"

#include <fmt/core.h>

#include <boost/beast/core/buffers_range.hpp>
#include <boost/beast/http/fields.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <limits>
#include <new>
#include <utility>

#include "sipsieve/base/percent.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

namespace beast = boost::beast::http;

// Returns how many bytes it took. Waiting for more is no error.
template <typename Parser>
std::size_t feed_parser(Parser& parser, std::string& input, boost::system::error_code& error) {
  const bool in_head = !parser.is_header_done();
  std::size_t used = 0;
  while (used < input.size() && !error && !parser.is_done() &&
         !(in_head && parser.is_header_done())) {
    used += parser.put(boost::asio::buffer(input) + used, error);
  }
  input.erase(0, used);
  if (error == beast::error::need_more) error = {};
  return used;
}

Headers headers_of(const beast::fields& fields) {
  Headers headers;
  for (const auto& field : fields) headers.emplace_back(field.name_string(), field.value());
  return headers;
}

template <typename... Start>
std::string head_text(const beast::fields& fields, Start... start) {
  const beast::fields::writer writer{fields, 11U, start...};
  std::string text;
  text.reserve(512);
  for (const auto buffer : boost::beast::buffers_range(writer.get())) {
    text.append(static_cast<const char*>(buffer.data()), buffer.size());
  }
  return text;
}

WireFault body_too_large(std::size_t limit) {
  return {413, fmt::format("the body is over {} bytes", limit)};
}

// A proxy may send the scheme and host too.
std::string_view origin_form(std::string_view target) {
  if (!target.starts_with("http://") && !target.starts_with("https://")) return target;
  const std::size_t path = target.find('/', target.find("//") + 2);
  return path == std::string_view::npos ? "/" : target.substr(path);
}

}  // namespace

struct RequestReader::Parser {
  std::optional<beast::request_parser<beast::string_body>> http;
  std::size_t max_body = 0;
  std::size_t head_size = 0;
};

RequestReader::RequestReader() : parser_(std::make_unique<Parser>()) {}
RequestReader::~RequestReader() = default;

void RequestReader::begin() {
  parser_->http.emplace();
  parser_->http->header_limit(kMaxHead);
  parser_->http->body_limit(std::numeric_limits<std::uint64_t>::max());
  parser_->head_size = 0;
}

std::optional<WireFault> RequestReader::read(std::string& input) try {
  if (!started()) input.erase(0, input.find_first_not_of("\r\n"));
  const bool in_head = !has_head();
  boost::system::error_code error;
  const std::size_t used = feed_parser(*parser_->http, input, error);
  if (in_head) parser_->head_size += used;

  if (error == beast::error::body_limit) return body_too_large(parser_->max_body);
  // Beast bounds neither the sum of headers that come one by one, nor a chunk's header.
  const bool stuck = in_head ? !has_head() : !done();
  const std::size_t held = (in_head ? parser_->head_size : 0) + (stuck ? input.size() : 0);
  if (error == beast::error::header_limit || (!error && held > kMaxHead)) {
    return WireFault{431, fmt::format("the request line and headers are over {} bytes", kMaxHead)};
  }
  if (error) return WireFault{400, "not a valid HTTP/1.1 request: " + error.message()};
  return std::nullopt;
} catch (const std::bad_alloc&) {
  return WireFault{503, std::string{kOutOfMemory}};
}

bool RequestReader::started() const { return parser_->http->got_some(); }
bool RequestReader::has_head() const { return parser_->http->is_header_done(); }
bool RequestReader::done() const { return parser_->http->is_done(); }
bool RequestReader::keep_alive() const { return parser_->http->keep_alive(); }

bool RequestReader::expects_continue() const {
  return equal_ignoring_case(parser_->http->get()[beast::field::expect], "100-continue");
}

std::optional<WireFault> RequestReader::take_head(Request& request) const {
  const auto& message = parser_->http->get();
  const std::string_view target = origin_form(message.target());
  const std::size_t mark = target.find('?');
  request.method = message.method_string();
  request.path = target.substr(0, mark);
  request.headers = headers_of(message);
  if (message.count(beast::field::transfer_encoding) > 0 && !parser_->http->chunked()) {
    return WireFault{400, "the only Transfer-Encoding taken is chunked"};
  }
  auto query =
      parse_query(mark == std::string_view::npos ? "" : target.substr(mark + 1), &request.repeated);
  if (!query || !percent_decode(request.path)) {
    return WireFault{400, "the URL has a % that two hex digits do not follow"};
  }
  request.query = std::move(*query);
  return std::nullopt;
}

std::optional<WireFault> RequestReader::limit_body(std::size_t bytes) {
  parser_->max_body = bytes;
  parser_->http->body_limit(bytes);
  if (parser_->http->content_length().value_or(0) > bytes) return body_too_large(bytes);
  return std::nullopt;
}

std::size_t RequestReader::body_size() const {
  return parser_->http->content_length().value_or(parser_->http->get().body().size());
}

std::string RequestReader::take_body() { return std::exchange(parser_->http->get().body(), {}); }

struct ResponseReader::Parser {
  beast::response_parser<beast::string_body> http;
};

ResponseReader::ResponseReader() : parser_(std::make_unique<Parser>()) {
  parser_->http.body_limit(std::numeric_limits<std::uint64_t>::max());
}
ResponseReader::~ResponseReader() = default;

Result<> ResponseReader::read(std::string& input) {
  boost::system::error_code error;
  while (!error && feed_parser(parser_->http, input, error) > 0) continue;
  if (error) return std::unexpected(error.message());
  return {};
}

Result<> ResponseReader::end_of_input() {
  if (!has_head()) return failure("the connection was closed");
  boost::system::error_code error;
  parser_->http.put_eof(error);
  if (error) return std::unexpected(error.message());
  return {};
}

bool ResponseReader::has_head() const { return parser_->http.is_header_done(); }
bool ResponseReader::done() const { return parser_->http.is_done(); }

Response ResponseReader::head() const {
  const auto& message = parser_->http.get();
  return {.status = static_cast<int>(message.result_int()),
          .content_type = std::string{message[beast::field::content_type]},
          .headers = headers_of(message)};
}

std::string ResponseReader::take_body() { return std::exchange(parser_->http.get().body(), {}); }

std::string response_head(const Response& response, bool keep_alive) {
  beast::fields fields;
  if (!response.content_type.empty()) fields.set(beast::field::content_type, response.content_type);
  if (!response.stream && response.status != 204) {
    fields.set(beast::field::content_length, std::to_string(response.body.size()));
  }
  fields.set(beast::field::connection, keep_alive ? "keep-alive" : "close");
  fields.set(beast::field::cache_control, "no-store");
  fields.set("X-Content-Type-Options", "nosniff");
  for (const auto& [name, value] : response.headers) fields.set(name, printable(value, 1000));
  return head_text(fields, static_cast<unsigned>(response.status));
}

std::string request_head(std::string_view method, std::string_view target, std::size_t body_size) {
  return fmt::format(
      "{} {} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
      method, target, body_size);
}

}  // namespace sipsieve::http
