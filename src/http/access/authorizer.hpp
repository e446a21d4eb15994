#pragma once

#include <sys/types.h>

#include <optional>
#include <variant>

#include "http/access/client_buckets.hpp"
#include "http/access/costs.hpp"
#include "http/access/keyring.hpp"
#include "sipsieve/http/config_source.hpp"
#include "sipsieve/http/envelope.hpp"
#include "sipsieve/http/router.hpp"

namespace sipsieve::http {

// The other end of a connection: an address, or a user on the control socket.
using Peer = std::variant<net::Address, uid_t>;

// Decides from its head alone whether a request may go on, and to which route. For one thread.
class Authorizer {
 public:
  Authorizer(const Router& router, const ConfigSource& config);

  // Sets the request's caller and params.
  Checked<const Router::RouteEntry*> admit(Request& request, const Peer& peer, Instant now);
  // False once the token that opened a stream is revoked.
  bool still_admits(const Request& request);

 private:
  Caller identify(const Request& request, const Peer& peer);
  Checked<> charge(const Request& request, const Route* route, Instant now);

  const Router& router_;
  const ConfigSource config_;
  Keyring keyring_;
  ClientBuckets buckets_;
};

}  // namespace sipsieve::http
