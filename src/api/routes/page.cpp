#include <string>
#include <string_view>

#include "api/document_routes.hpp"
#include "api/embedded.hpp"
#include "sipsieve/api/http_types.hpp"

namespace sipsieve::api {
namespace {

const char* page_file_type(std::string_view name) {
  if (name.ends_with(".html")) return "text/html";
  if (name.ends_with(".css")) return "text/css";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/javascript";
}

// With trusted types required and none allowed, the browser lets no script turn text into markup.
constexpr const char* kContentPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

}  // namespace

// The files hold no data, so they need no token; the page asks for one.
void add_page_routes(Router& router) {
  for (const embedded::PageFile& file : embedded::kPageFiles) {
    const char* type = page_file_type(file.name);
    router.add({.method = "GET",
                .path = file.name == "index.html" ? "/" : "/page/" + std::string{file.name},
                .role = Role::anyone,
                .pool = HandlerPool::immediate,
                .endpoint = "page",
                .summary = "A file of the status page",
                .response_type = type},
               [file, type](const Request& /*request*/) {
                 return Response{.content_type = std::string{type} + "; charset=utf-8",
                                 .body = std::string{file.text},
                                 .headers = {{"Content-Security-Policy", kContentPolicy},
                                             {"Referrer-Policy", "no-referrer"}}};
               });
  }
}

}  // namespace sipsieve::api
