#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/api/host.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/http/server/server_stats.hpp"

namespace sipsieve::api {

// The whole HTTP side: the control socket, the TCP listener, access, and the routes for documents,
// /check, OpenAPI and the status page. Its settings are those of the host's snapshot: listeners are
// read at start(), token buckets and costs at each request.
class Service {
 public:
  Service(Host& host, Checker& checker, std::string node, std::string version);
  ~Service();  // stops

  // For the daemon's own routes, before start().
  Router& router();

  // Binds and starts its threads, which inherit the caller's signal mask. It fails where another
  // daemon answers on the control socket, and replaces a socket that a dead one left.
  Result<> start();
  // Reads the TLS certificate and key again, at a reload. On a failure the old ones stay.
  Result<> reload_certificate();
  // Waits for the handlers that are running, and removes the socket. A deferred reply that comes
  // afterwards is dropped.
  void stop();

  http::ServerStats stats() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sipsieve::api
