#include <array>

#include "api/document_routes.hpp"
#include "api/embedded.hpp"
#include "sipsieve/api/http_types.hpp"

namespace sipsieve::api {
namespace {

struct PageFile {
  const char* path;
  const char* type;
  std::string_view text;
};

constexpr std::array kPageFiles{PageFile{"/", "text/html", embedded::kPageHtml},
                                PageFile{"/page/style.css", "text/css", embedded::kPageStyle},
                                PageFile{"/page/main.js", "text/javascript", embedded::kPageMain},
                                PageFile{"/page/chart.js", "text/javascript", embedded::kPageChart},
                                PageFile{"/page/views.js", "text/javascript", embedded::kPageViews},
                                PageFile{"/page/icon.svg", "image/svg+xml", embedded::kPageIcon}};

// With trusted types required and none allowed, the browser lets no script turn text into markup.
constexpr const char* kContentPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

}  // namespace

// The files hold no data, so they need no token; the page asks for one.
void add_page_routes(Router& router) {
  for (const PageFile& file : kPageFiles) {
    router.add({.method = "GET",
                .path = file.path,
                .role = Role::anyone,
                .pool = HandlerPool::immediate,
                .endpoint = "page",
                .summary = "A file of the status page",
                .response_type = file.type},
               [file](const Request& /*request*/) {
                 return Response{.content_type = std::string{file.type} + "; charset=utf-8",
                                 .body = std::string{file.text},
                                 .headers = {{"Content-Security-Policy", kContentPolicy},
                                             {"Referrer-Policy", "no-referrer"}}};
               });
  }
}

}  // namespace sipsieve::api
