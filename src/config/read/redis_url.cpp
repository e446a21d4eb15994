#include <algorithm>

#include "config/read/readers.hpp"
#include "sipsieve/base/percent.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"

// No message here quotes the URL: with one typing error, any part of it may be the password.
namespace sipsieve::config {
namespace {

std::string unescaped(std::string_view text) {
  std::string out;
  append_percent_decoded(text, out);
  return out;
}

Result<> read_database(std::string_view text, RedisUrl& url) {
  if (text.empty()) return {};
  const auto number = sip::parse_number(text);
  if (!number || *number > 65'535) return failure("the database must be a number such as 0");
  url.database = static_cast<int>(*number);
  return {};
}

Result<> read_query(std::string_view query, RedisUrl& url) {
  while (!query.empty()) {
    std::string_view value = take_while(query, [](char c) { return c != '&'; });
    take_while(query, [](char c) { return c == '&'; });
    const std::string_view name = take_while(value, [](char c) { return c != '='; });
    value.remove_prefix(value.empty() ? 0 : 1);
    if (name == "user" || name == "username") {
      url.user = unescaped(value);
    } else if (name == "password") {
      url.password = unescaped(value);
    } else if (name != "db") {
      return failure("only db, user and password may follow the ?");
    } else if (auto read = read_database(value, url); !read) {
      return read;
    }
  }
  return {};
}

Result<> read_server(std::string_view text, RedisUrl& url) {
  const auto [host, port] = sip::parse_host_port(take_while(text, [](char c) { return c != '/'; }));
  const bool is_name =
      std::ranges::all_of(host, [](char c) { return is_bare_key_char(c) || c == '.'; });
  if (host.empty() || (!is_name && !net::parse_address(host))) {
    return failure("expected a host name or an address after redis://");
  }
  url.host = host;
  const auto number = port.empty() ? url.port : sip::parse_number(port).value_or(0);
  if (number == 0 || number > 65'535) return failure("the port must be from 1 to 65535");
  url.port = static_cast<std::uint16_t>(number);
  return read_database(text.substr(text.empty() ? 0 : 1), url);
}

}  // namespace

Result<RedisUrl> parse_redis_url(std::string_view text) {
  text = trim(text);
  const std::string scheme = ascii_lower(take_while(text, is_letter));
  if (scheme == "rediss") return failure("TLS to Redis is not supported: use a tunnel");
  if ((scheme != "redis" && scheme != "unix") || !text.starts_with("://")) {
    return failure("expected redis://[user:password@]host[:port][/database] or unix:///path");
  }
  text.remove_prefix(3);

  RedisUrl url;
  const std::size_t at = text.starts_with('/') ? std::string_view::npos : text.rfind('@');
  if (at != std::string_view::npos) {
    const std::string_view credentials = text.substr(0, at);
    const std::size_t colon = credentials.find(':');
    if (colon != std::string_view::npos) url.user = unescaped(credentials.substr(0, colon));
    url.password = unescaped(credentials.substr(colon + 1));
    text.remove_prefix(at + 1);
  }
  const std::string_view place = take_while(text, [](char c) { return c != '?'; });
  if (scheme == "unix") {
    if (!place.starts_with('/')) return failure("expected an absolute path, as in unix:///path");
    url.socket = unescaped(place);
  } else if (const auto read = read_server(place, url); !read) {
    return std::unexpected(read.error());
  }
  if (const auto read = read_query(text.substr(text.empty() ? 0 : 1), url); !read) {
    return std::unexpected(read.error());
  }
  return url;
}

std::string to_string(const RedisUrl& url) {
  if (url.host.empty()) return "unix://" + printable(url.socket);
  const std::string host = url.host.contains(':') ? "[" + url.host + "]" : url.host;
  return fmt::format("redis://{}:{}/{}", host, url.port, url.database);
}

}  // namespace sipsieve::config
