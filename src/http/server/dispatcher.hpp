#pragma once

#include <memory>

#include "http/server/workers.hpp"
#include "sipsieve/http/router.hpp"

namespace sipsieve::http {

// Runs each handler in its route's pool, and logs what it changed.
class HandlerDispatcher {
 public:
  void dispatch(const Router::RouteEntry& entry, const std::shared_ptr<const Request>& request,
                Reply reply);

 private:
  Workers& workers_of(HandlerPool pool);

  Workers ordinary_{"api", 4};
  Workers slow_{"api-slow", 2};
  Workers documents_{"api-documents", 1};
};

}  // namespace sipsieve::http
