// Input: a request's query and, after a line end, its body.
#include <nlohmann/json.hpp>

#include "http/query.hpp"
#include "sipsieve/http/envelope.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void read_query(std::string_view text) {
  http::Request request;
  const auto query = http::parse_query(text, &request.repeated);
  if (!query) return;
  const http::Route route{.query = {{"account", ""}, {"paginate", "", "boolean"}}};
  request.query = *query;
  for (const std::string& warning : http::query_warnings(request, route)) {
    require(is_text(warning), "a warning can stand in a header");
  }
}

void read_body(const std::string& body) {
  const auto read = http::body_json({.body = body});
  if (!read) {
    require(read.error().status / 100 == 4 && nlohmann::json::accept(read.error().body),
            "a refusal is JSON that blames the request");
    return;
  }
  // The library's own parser knows no encoding but UTF-8.
  const auto plain = nlohmann::json::parse(body, nullptr, false);
  if (body.contains('\0') || plain.is_discarded()) return;
  require(*read == plain, "a body reads as the JSON that it is");

  if (body.size() % 16 == 0) {  // a long body takes another way, which is slow to try
    const auto padded = http::body_json({.body = body + std::string(70'000, ' ')});
    require(padded && *padded == plain, "white space changes nothing");
  }
  const http::ListReader list{"addresses", [](const nlohmann::json&) { return Result<>{}; }};
  const auto data = http::body_data({.body = body}, list);
  if (data && data->contains(list.key) && data->at(list.key).is_array()) {
    require(data->at(list.key).empty(), "a list that is handed over is not kept");
  }
}

void run_request(std::string_view input) {
  read_query(take_bytes(input, input.find('\n')));
  take_bytes(input, 1);
  read_body(std::string{input});
}

Seeds request_seeds() {
  using namespace std::string_literals;
  return {
      "acount=a%0d%0a&paginate=no&+=%zz\n"
      R"({"data": {"addresses": ["::1", 2], "a": [{}, null, -1.5e3, "\" \\ \ud83d\ude00"]}})",
      "\n\xef\xbb\xbf[true,\r\n\t[[\"M\xfcller\"]]]", "a\n\xff\xfe[\0]\0"s};
}

}  // namespace

const FuzzTarget kRequests{"requests", request_seeds, run_request};

}  // namespace sipsieve::fuzz
