#include <doctest/doctest.h>

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "fake_host.hpp"
#include "http/server/body_share.hpp"
#include "sipsieve/http/envelope.hpp"

namespace sipsieve::api {
namespace {

std::string repeated(std::string_view piece, std::size_t count) {
  std::string text;
  while (count-- > 0) text += piece;
  return text;
}

// The status and the reason with which a body is refused.
std::string refusal_of(std::string body, const http::ListReader& list = {}) {
  const auto read = http::body_json({.body = std::move(body)}, list);
  return read ? ""
              : fmt::format("{} {}", read.error().status, json_of(read.error())["data"].dump());
}

TEST_CASE("a body reads as the JSON that it is") {
  const std::string text =
      R"({"a": [1, -2, 2.5, null, true, {"b": [[], {}]}], "c": "x \" \\", "d": {"a": "  é  "}})";
  CHECK(http::body_json({.body = text}).value() == nlohmann::json::parse(text));
  const std::string padded = "\xef\xbb\xbf" + repeated(" \r\n", 50'000) + text;
  CHECK(http::body_json({.body = padded}).value() == nlohmann::json::parse(text));
}

TEST_CASE("a body is refused at the first bound that it passes") {
  CHECK(refusal_of(repeated("[", 32) + repeated("]", 32)).empty());
  CHECK(refusal_of(repeated("[", 33)).contains("deeper than 32"));
  CHECK(refusal_of("[" + repeated("0,", 100'000)).contains("more than 100000 values"));
  CHECK(refusal_of("[" + repeated("{},", 10'000)).starts_with("413"));
  CHECK(refusal_of('"' + std::string(3 << 20, 'x')).contains("bytes of text"));
  CHECK(refusal_of(std::string(3 << 20, '1')).contains("bytes of text"));
  CHECK(refusal_of("{\"" + std::string(257, 'k') + "\": 1}").contains("a key is over 256"));
  CHECK(refusal_of(R"({"a": 1, "a": 2})").contains("comes twice"));
}

TEST_CASE("a long list is handed over entry by entry, and only the one that was asked for") {
  std::vector<std::string> taken;
  const http::ListReader list{"long", [&](const nlohmann::json& entry) -> Result<> {
                                taken.push_back(entry.dump());
                                return {};
                              }};
  const auto body = http::body_json(
      {.body = R"({"x": {"long": [0]}, "data": {"long": [1, 2], "y": [3]}})"}, list);
  CHECK(body.value().dump() == R"({"data":{"long":[],"y":[3]},"x":{"long":[0]}})");
  CHECK(taken == std::vector<std::string>{"1", "2"});
  CHECK(refusal_of(R"({"data": {"long": [[1]]}})", list).starts_with(R"(400 {"long")"));
}

TEST_CASE("large bodies share one allowance, and small ones need none") {
  using http::BodyShare;
  const auto total = std::make_shared<std::size_t>();
  BodyShare second{total};
  {
    BodyShare first{total};
    CHECK(first.grow_to(BodyShare::kAllLargeBodies));
    CHECK(second.grow_to(BodyShare::kSmallBody));
    CHECK_FALSE(second.grow_to(BodyShare::kSmallBody + 1));
  }
  CHECK(second.grow_to(BodyShare::kAllLargeBodies));
}

}  // namespace
}  // namespace sipsieve::api
