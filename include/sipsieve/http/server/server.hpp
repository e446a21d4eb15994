#pragma once

#include <memory>

#include "sipsieve/http/config_source.hpp"
#include "sipsieve/http/router.hpp"
#include "sipsieve/http/server/server_stats.hpp"
#include "sipsieve/http/server/tls.hpp"

namespace sipsieve::http {

// The listeners and their connections, all on one thread. It serves from start() to its end.
class Server {
 public:
  Server(const Router& router, const ConfigSource& config, ServerInfo origin);
  ~Server();

  Result<> start();
  void stop();
  // For connections to come. For any thread, like stats().
  void use_tls(TlsContext context);
  ServerStats stats() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::http
