#include <algorithm>

#include "config/read/readers.hpp"
#include "sipsieve/base/percent.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/fields.hpp"

// No message here quotes the URL: with one typing error, any part of it may be the password.
namespace sipsieve::config {
namespace {

constexpr std::uint16_t kSentinelPort = 26'379;
constexpr std::size_t kMostSentinels = 9;
constexpr std::string_view kSentinelForm =
    "redis+sentinel://[user:password@]host[:port],host[:port]/master_name[/database]";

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
    } else if (url.sentinel && (name == "sentinel_user" || name == "sentinel_username")) {
      url.sentinel->user = unescaped(value);
    } else if (url.sentinel && name == "sentinel_password") {
      url.sentinel->password = unescaped(value);
    } else if (name != "db") {
      return failure(
          "only db, user{} may follow the ?",
          url.sentinel ? ", password, sentinel_user and sentinel_password" : " and password");
    } else if (auto read = read_database(value, url); !read) {
      return read;
    }
  }
  return {};
}

// Removes one part of a path or a list, and the separator after it.
std::string_view take_part(std::string_view& text, char separator) {
  const std::string_view part = take_while(text, [separator](char c) { return c != separator; });
  text.remove_prefix(text.empty() ? 0 : 1);
  return part;
}

Result<RedisServer> read_host_and_port(std::string_view text, std::uint16_t default_port) {
  const auto [host, port] = sip::parse_host_port(text);
  const bool is_name =
      std::ranges::all_of(host, [](char c) { return is_bare_key_char(c) || c == '.'; });
  if (host.empty() || (!is_name && !net::parse_address(host))) {
    return failure("expected a host name or an address after the ://");
  }
  const auto number = port.empty() ? default_port : sip::parse_number(port).value_or(0);
  if (number == 0 || number > 65'535) return failure("the port must be from 1 to 65535");
  return RedisServer{std::string{host}, static_cast<std::uint16_t>(number)};
}

Result<> read_server(std::string_view text, RedisUrl& url) {
  const std::string_view place = take_part(text, '/');
  if (place.contains(',')) return failure("several servers must be Sentinels: {}", kSentinelForm);
  auto server = read_host_and_port(place, url.port);
  if (!server) return std::unexpected(server.error());
  url.host = std::move(server->host);
  url.port = server->port;
  return read_database(text, url);
}

Result<> read_sentinels(std::string_view text, RedisUrl& url) {
  SentinelSettings& sentinel = url.sentinel.emplace();
  std::string_view servers = take_part(text, '/');
  do {
    auto server = read_host_and_port(trim(take_part(servers, ',')), kSentinelPort);
    if (!server) return std::unexpected(server.error());
    if (std::ranges::find(sentinel.servers, *server) != sentinel.servers.end()) {
      return failure("a Sentinel is listed twice");
    }
    if (sentinel.servers.size() == kMostSentinels) {
      return failure("list at most {} Sentinels", kMostSentinels);
    }
    sentinel.servers.push_back(std::move(*server));
  } while (!servers.empty());
  sentinel.master_name = unescaped(take_part(text, '/'));
  if (sentinel.master_name.empty() ||
      sentinel.master_name.find_first_of(" =&@") != std::string::npos) {
    return failure("expected the name that the Sentinels know the master by: {}", kSentinelForm);
  }
  return read_database(text, url);
}

}  // namespace

Result<RedisUrl> parse_redis_url(std::string_view text) {
  text = trim(text);
  const std::string scheme = ascii_lower(take_while(text, [](char c) { return c != ':'; }));
  const bool has_sentinels = scheme == "redis+sentinel" || scheme == "redis-sentinel";
  if (scheme.starts_with("rediss")) return failure("TLS to Redis is not supported: use a tunnel");
  if ((scheme != "redis" && scheme != "unix" && !has_sentinels) || !text.starts_with("://")) {
    return failure("expected redis://[user:password@]host[:port][/database], unix:///path or {}",
                   kSentinelForm);
  }
  text.remove_prefix(3);

  RedisUrl url;
  // Either password may hold an @.
  const std::size_t at = text.starts_with('/') ? std::string_view::npos
                                               : text.rfind('@', text.find("sentinel_password="));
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
  } else if (const auto read = has_sentinels ? read_sentinels(place, url) : read_server(place, url);
             !read) {
    return std::unexpected(read.error());
  }
  if (const auto read = read_query(text.substr(text.empty() ? 0 : 1), url); !read) {
    return std::unexpected(read.error());
  }
  return url;
}

std::string to_string(const RedisServer& server) {
  if (server.host.contains(':')) return fmt::format("[{}]:{}", server.host, server.port);
  return fmt::format("{}:{}", server.host, server.port);
}

std::string to_string(const RedisUrl& url) {
  if (url.sentinel) {
    std::string servers;
    for (const RedisServer& server : url.sentinel->servers) {
      servers += (servers.empty() ? "" : ",") + to_string(server);
    }
    return fmt::format("redis+sentinel://{}/{}/{}", servers, printable(url.sentinel->master_name),
                       url.database);
  }
  if (url.host.empty()) return "unix://" + printable(url.socket);
  return fmt::format("redis://{}/{}", to_string(RedisServer{url.host, url.port}), url.database);
}

}  // namespace sipsieve::config
