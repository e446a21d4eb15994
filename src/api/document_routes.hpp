#pragma once

#include "sipsieve/api/check/checker.hpp"
#include "sipsieve/api/host.hpp"
#include "sipsieve/api/http_types.hpp"

namespace sipsieve::api {

void add_account_routes(Router& router, Host& host);  // accounts and devices
void add_limit_routes(Router& router, Host& host);    // rate_limits, access_lists, the system's
void add_tier_routes(Router& router, Host& host);
void add_check_routes(Router& router, Host& host, Checker& checker);
void add_page_routes(Router& router);  // the status page
void add_meta_routes(Router& router);  // what the API tells of itself and of the caller

}  // namespace sipsieve::api
