#include "http/wire.hpp"

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "sipsieve/http/envelope.hpp"

namespace sipsieve::http {
namespace {

nlohmann::json json_of(const Response& response) { return nlohmann::json::parse(response.body); }

// Feeds a request in pieces of `step` bytes. Gives its body, or the status of its refusal.
std::string read_in_pieces(std::string_view bytes, std::size_t step, std::size_t max_body = 100) {
  RequestReader reader;
  reader.begin();
  Request request;
  std::string input;
  for (std::size_t at = 0; at < bytes.size(); at += step) {
    input += bytes.substr(at, step);
    auto fault = reader.read(input);
    if (!fault && reader.has_head() && request.method.empty()) {
      fault = reader.take_head(request);
      if (!fault) fault = reader.limit_body(max_body);
      if (!fault) fault = reader.read(input);
    }
    if (fault) return std::to_string(fault->status);
  }
  return reader.done() ? reader.take_body() : "unfinished";
}

std::string body_fault(const std::string& body) {
  const auto data = body_data(Request{.body = body});
  return data ? "" : json_of(data.error())["data"].front()["message"].get<std::string>();
}

TEST_CASE("a request reads the same however it is cut, and each bound holds") {
  const std::string post = "POST /check HTTP/1.1\r\n";
  const std::string chunked = post + "Transfer-Encoding: chunked\r\n\r\n";
  std::string many_headers = post;
  for (int i = 0; i < 2000; ++i) many_headers += "X-More: yes\r\n";
  std::string many_chunks = chunked;
  for (int i = 0; i < 30; ++i) many_chunks += "4\r\nfour\r\n";

  const std::vector<std::pair<std::string, std::string>> cases{
      {post + "Content-Length: 5\r\n\r\nhello", "hello"},
      {"\r\n" + chunked + "2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n", "hello"},
      {post + "Content-Length: 101\r\n\r\n", "413"},
      {many_chunks, "413"},
      {many_headers + "\r\n", "431"},
      {"GET /" + std::string(20'000, 'a'), "431"},
      {chunked + "1;" + std::string(20'000, 'a'), "431"},
      {post + "Content-Length: 1\r\nContent-Length: 2\r\n\r\n", "400"},
      {post + "Transfer-Encoding: gzip\r\n\r\n", "400"},
      {"GET /%zz HTTP/1.1\r\n\r\n", "400"},
      {"REGISTER sip:acme.example SIP/2.0\r\n\r\n", "400"}};
  for (const auto& [bytes, expected] : cases) {
    for (const std::size_t step : {1, 13, 100'000}) {
      if (step == 1 && bytes.size() > 1000) continue;
      CAPTURE(bytes.substr(0, 80));
      CHECK(read_in_pieces(bytes, step) == expected);
    }
  }
}

TEST_CASE("a header's value cannot start another header") {
  const std::string head = response_head({.headers = {{"Allow", "GET\r\nSet-Cookie: a"}}}, true);
  CHECK(head.starts_with("HTTP/1.1 200 OK\r\n"));
  CHECK_FALSE(head.contains("\nSet-Cookie"));
}

TEST_CASE("every byte survives a query") {
  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) bytes += static_cast<char>(byte);
  CHECK(parse_query("a=" + percent_encode(bytes) + "&&b=x+y&c") ==
        Parameters{{"a", bytes}, {"b", "x y"}, {"c", ""}});
  for (const char* bad : {"a=%", "a=%4", "a=%-1", "%g0=1"}) CHECK_FALSE(parse_query(bad));
}

TEST_CASE("a plus in a name is not a space") {
  for (const std::string name : {"subject", "device", "account", "start_key"}) {
    CHECK(parse_query(name + "=+49+1%20@a") == Parameters{{name, "+49+1 @a"}});
  }
  CHECK(parse_query("since=2026-01-31+12:00+01:00&until=2026-01-31+12:00") ==
        Parameters{{"since", "2026-01-31 12:00+01:00"}, {"until", "2026-01-31 12:00"}});
  CHECK(parse_query("search=+49+desk") == Parameters{{"search", "+49 desk"}});
}

TEST_CASE("a bad body is refused with its cause") {
  CHECK(body_fault("\xef\xbb\xbf{\"data\": {}}\r\n").empty());
  CHECK(body_fault(" ").contains("empty"));
  CHECK(body_fault("{\"data\": {]}").contains("line 1, column 11"));
  CHECK(body_fault(R"({"data": {"a": 1, "a": 2}})").contains("\"a\" comes twice"));
  CHECK(body_fault(R"({"data": {"a": 1e999}})").contains("overflow"));
  CHECK(body_fault(R"({"data": []})").contains("of the form"));
  CHECK(body_fault(std::string(100'000, '[')).contains("deeper than 32"));
  CHECK_FALSE(body_fault(std::string{"{\"data\": {}}\0more", 17}).empty());
}

TEST_CASE("an envelope is valid JSON whatever text it carries") {
  const Request request{.id = "7", .origin = {"sbc1", "1.0"}};
  const nlohmann::json done = json_of(success(request, {{"name", "\xff\"\n"}}));
  CHECK(done["data"]["name"] == "\xef\xbf\xbd\"\n");
  CHECK(done["revision"] != json_of(success(request, {{"name", "other"}}))["revision"]);
  CHECK(json_of(bad_identifier(request, "a\nb"))["data"]["cause"] == "a\\x0ab");
}

}  // namespace
}  // namespace sipsieve::http
