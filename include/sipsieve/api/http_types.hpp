#pragma once

#include "sipsieve/http/envelope.hpp"
#include "sipsieve/http/router.hpp"

// The words that every route is written in.
namespace sipsieve::api {

using http::Caller;
using http::Checked;
using http::HandlerPool;
using http::Json;
using http::Reach;
using http::Request;
using http::Response;
using http::Role;
using http::Route;
using http::Router;

}  // namespace sipsieve::api
