#pragma once

#include <memory>

#include "sipsieve/api/service.hpp"
#include "sipsieve/http/server/tls.hpp"

namespace sipsieve::control {

// The listeners and their connections, all on one thread. It serves from start() to its end.
class Server {
 public:
  Server(const Router& router, const Host& host, Origin origin);
  ~Server();

  Result<> start();
  void stop();
  // For connections to come. For any thread, like stats().
  void use_tls(TlsContext context);
  ServiceStats stats() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::control
