#pragma once

#include "sipsieve/api/routes.hpp"

namespace sipsieve::api {

// Of the allowances that hold all of `addresses`, the one that ends last, or null.
Json allowance_around(const RouteParts& parts, const net::Prefix& addresses);

}  // namespace sipsieve::api
