#pragma once

#include <string>
#include <vector>

#include "sipsieve/http/router.hpp"

namespace sipsieve::http {

// Names what `route` passes over in `query`. It is no error, since clients written for Kazoo or
// Dataverse send parameters of their own, and browsers add some to get past caches.
std::vector<std::string> query_warnings(const Request& request, const Route& route);

}  // namespace sipsieve::http
