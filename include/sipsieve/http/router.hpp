#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/http/http.hpp"

namespace sipsieve::http {

// What a token that is confined to one account may do with a route.
enum class Reach : std::uint8_t {
  system,    // nothing
  account,   // use it where {account_id} is its own
  filtered,  // use it: the handler keeps to what Caller::may_see
};

// Where a handler runs. Each pool has threads and a queue of its own, so none holds up another.
enum class HandlerPool : std::uint8_t {
  immediate,  // on the server's thread: it must never wait
  ordinary,   // may wait some milliseconds, as for the engine or the kernel
  slow,       // a reload, a long list
  documents,  // edits of limit documents, one at a time
};

inline constexpr std::size_t kMaxBulkBody = std::size_t{32} << 20;

struct QueryParameter {
  std::string name;
  std::string description;
  std::string type = "string";  // as JSON Schema names it
};

struct Route {
  std::string method;
  std::string path;  // such as /v2/accounts/{account_id}/rate_limits
  Role role = Role::admin;
  Reach reach = Reach::system;
  HandlerPool pool = HandlerPool::ordinary;
  bool bulk = false;                // takes a body of kMaxBulkBody, whatever api.max_body_size says
  std::size_t max_body = SIZE_MAX;  // for a route that takes less than the settings allow

  // Its names in api.token_costs.
  std::string endpoint;
  std::string action;
  bool free = false;  // costs nothing unless a cost names its endpoint

  // For the OpenAPI document. A schema is a name in src/api/assets/openapi.json or JSON text;
  // under /v2 it describes `data`.
  std::string summary;
  std::vector<QueryParameter> query;
  std::string request_schema;
  std::string response_schema;
  std::string response_type = "application/json";
  int status = 200;
};

// A handler that throws gets a 500 and a line in the log.
using Handler = std::function<Response(const Request&)>;
// Call it once, from any thread. The request lives until then.
using Reply = std::function<void(Response)>;
using DeferredHandler = std::function<void(const Request&, Reply)>;

// Filled before the server starts, and only read afterwards.
class Router {
 public:
  struct RouteEntry {
    Route route;
    DeferredHandler handler;
    std::vector<std::string> segments;
  };

  struct Match {
    const RouteEntry* entry = nullptr;
    Parameters params;
    std::vector<std::string_view> allowed;  // with no entry: the methods that the path does take
  };

  void add(Route route, Handler handler);
  void add_deferred(Route route, DeferredHandler handler);

  // Of two routes that fit, the one added first.
  Match find(std::string_view method, std::string_view path) const;
  const std::vector<RouteEntry>& entries() const { return entries_; }

 private:
  std::vector<RouteEntry> entries_;
};

}  // namespace sipsieve::http
