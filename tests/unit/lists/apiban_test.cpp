#include "lists/apiban.hpp"

#include "published.hpp"

namespace sipsieve::lists::testing {
namespace {

class ApibanList : public PublishedList {
 public:
  ApibanList() {
    settings = {.name = "apiban",
                .url = "https://apiban.example/api",
                .apiban_key_file = write("key", "\xef\xbb\xbfs3cr3t\r\n")};
    start();
  }

  void will_give(std::string_view address, std::string_view next) {
    will_answer(200, fmt::format(R"({{"ipaddress": ["{}"], "ID": "{}"}})", address, next));
  }

  void will_end() { will_answer(400, R"({"ipaddress": ["no new bans"], "ID": "none"})"); }
};

TEST_CASE_FIXTURE(ApibanList, "APIBAN is read page by page") {
  will_give("192.0.2.1", "17");
  will_give("192.0.2.2", "18");
  will_end();
  refresh();

  CHECK(in_force() == "192.0.2.1 192.0.2.2");
  REQUIRE(requests.size() == 3);
  CHECK(requests[0].url == "https://apiban.example/api/get");
  CHECK(requests[0].headers[0].second == "Bearer s3cr3t");
  CHECK(requests[0].body == R"({"id":"100","set":"sip"})");
  CHECK(requests[2].body == R"({"id":"18","set":"sip"})");
}

TEST_CASE_FIXTURE(ApibanList, "an empty page that leads nowhere ends the list too") {
  will_give("192.0.2.1", "17");
  will_answer(200, R"({"ipaddress": [], "ID": "17"})");
  refresh();

  CHECK(in_force() == "192.0.2.1");
}

TEST_CASE_FIXTURE(ApibanList, "a refresh that fails half way leaves the last whole list") {
  will_give("192.0.2.1", "17");
  will_end();
  refresh();

  for (const auto& [code, body, cause] :
       {std::tuple{403, R"({"ipaddress": ["none"], "ID": "unauthorized"})", "refuses the key"},
        {500, "", "HTTP status 500"},
        {400, R"({"ipaddress": ["bad request"], "ID": "none"})", "HTTP status 400"},
        {200, R"({"ipaddress": ["192.0.2.8"]})", "something other than a page"},
        {200, "<html>s3cr3t</html>", "something other than a page"},
        {200, R"({"ipaddress": ["192.0.2.8"], "ID": "17"})", "leads back"}}) {
    will_give("192.0.2.9", "17");
    will_answer(code, body);
    refresh();
    CHECK_MESSAGE(status().last_error.contains(cause), status().last_error);
    CHECK_FALSE(status().last_error.contains("s3cr3t"));
    CHECK(in_force() == "192.0.2.1");
  }
}

TEST_CASE_FIXTURE(ApibanList, "after the rate limit, the next refresh goes on where it stopped") {
  will_give("192.0.2.1", "17");
  will_answer(400, R"({"ipaddress": "rate limit exceeded", "ID": "unauthorized"})");
  refresh();
  CHECK(status().last_error.contains("rate limit"));
  CHECK(next_in() == 2min);

  will_give("192.0.2.2", "18");
  will_end();
  refresh();

  CHECK(requests[2].body == R"({"id":"17","set":"sip"})");
  CHECK(in_force() == "192.0.2.1 192.0.2.2");
}

TEST_CASE_FIXTURE(ApibanList, "a server with only the older form gets the key in the path") {
  will_answer(404, "Not Found");
  will_give("192.0.2.1", "17");
  will_end();
  refresh();

  CHECK(requests.back().url == "https://apiban.example/api/s3cr3t/banned/17");
  CHECK(in_force() == "192.0.2.1");
}

TEST_CASE_FIXTURE(ApibanList, "a key file holds the key alone, or is that of APIBAN's client") {
  CHECK(read_apiban_key(write("config.json", R"({"APIKEY": "abc", "LKID": "100"})")) == "abc");
  CHECK(read_apiban_key(write("config.json", R"({"APIKEY": " abc\n"})")) == "abc");
  CHECK_FALSE(read_apiban_key(write("config.json", R"({"APIKEY":""})")));
  CHECK_FALSE(read_apiban_key(write("config.json", R"({"APIKEY":"a\r\nb"})")));
  const auto fault = read_apiban_key(write("key", "key = s3cr3t"));
  REQUIRE_FALSE(fault);
  CHECK_FALSE(fault.error().contains("s3cr3t"));
}

}  // namespace
}  // namespace sipsieve::lists::testing
