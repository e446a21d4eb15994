#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "sipsieve/net/address.hpp"

namespace sipsieve::http {

class ResponseStream;

// Each role may do all that the ones before it may. `anyone` is a caller with no token.
enum class Role : std::uint8_t { anyone, reader, tenant, admin };

std::string_view to_string(Role role);
std::optional<Role> parse_role(std::string_view name);  // any but `anyone`

struct Caller {
  std::string name;  // the token's, or "control socket (uid N)"
  Role role = Role::anyone;
  std::string account;                  // the one account it is confined to, if any
  std::optional<net::Address> address;  // absent on the control socket

  bool may_see(std::string_view account_id) const {
    return account.empty() || account == account_id;
  }
};

using Headers = std::vector<std::pair<std::string, std::string>>;
using Parameters = std::map<std::string, std::string, std::less<>>;

// What a server says of itself in every envelope.
struct ServerInfo {
  std::string_view node;
  std::string_view version;
};

struct Request {
  std::string method;
  std::string path;                   // as it was sent, without the query
  Parameters params;                  // the route's {names}, decoded
  Parameters query;                   // decoded
  std::vector<std::string> repeated;  // the names in the query that had several values
  Headers headers;
  std::string body;
  Caller caller;
  std::string id;
  ServerInfo origin;
  std::vector<std::string> warnings;  // of what the route ignores; every reply names them

  std::optional<std::string_view> header(std::string_view name) const;
  std::optional<std::string_view> query_value(std::string_view name) const;
  // Empty where the route has no such name.
  std::string_view param(std::string_view name) const;
};

struct Response {
  int status = 200;
  std::string content_type;
  std::string body;
  Headers headers;
  std::shared_ptr<ResponseStream> stream;  // if set, it follows `body` until either side closes
};

// For a path segment or a query value.
std::string percent_encode(std::string_view text);
// Of a parameter that comes again the last value stands, and `repeated` is given its name.
std::optional<Parameters> parse_query(std::string_view text,
                                      std::vector<std::string>* repeated = nullptr);

}  // namespace sipsieve::http
