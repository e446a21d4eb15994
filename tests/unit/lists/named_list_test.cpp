#include "published.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/read/load.hpp"

namespace sipsieve::lists::testing {
namespace {

TEST_CASE_FIXTURE(PublishedList, "a list is replaced as a whole, once in each period") {
  start();
  CHECK(list->is_due());
  will_answer(200, "192.0.2.1\n192.0.2.2");
  refresh();
  elapsed += 59min;
  CHECK_FALSE(list->is_due());
  elapsed += 1min;
  CHECK(list->is_due());

  will_answer(200, "192.0.2.2\n192.0.2.3");
  refresh();

  CHECK(in_force() == "192.0.2.2 192.0.2.3");
}

TEST_CASE_FIXTURE(PublishedList, "whatever goes wrong, the last good content stays") {
  start();
  will_answer(200, "192.0.2.1");
  refresh();
  will_answer(500, "192.0.2.9");
  will_answer(206, "192.0.2.9");
  will_answer(304, "");  // to a request that had no condition
  for (const char* body : {"", "# nothing today\n", "[]", "<html>192.0.2.9</html>", "0.0.0.0/0",
                           "192.0.2.9\nsome\nother\nkind", "10.0.0.1"}) {
    will_answer(200, body);
  }
  for (auto left = answers.size() + 1; left > 0; --left) {
    CAPTURE(left);
    const std::uint64_t failures = status().failures;
    refresh();
    CHECK(status().failures == failures + 1);
    CHECK(in_force() == "192.0.2.1");
  }
  CHECK(status().last_error == "no connection");

  start();
  CHECK(in_force() == "192.0.2.1");
}

TEST_CASE_FIXTURE(PublishedList, "retries back off, and wait as long as the server asks") {
  settings.refresh = 1min;
  start();
  for (const Duration wait : {10s, 20s, 40s, 60s, 60s}) {
    refresh();
    CHECK(next_in() == wait);
  }
  will_answer(429, "", {{"retry-after", "600"}});
  will_answer(503, "", {{"Retry-After", "Fri, 15 Jan 2027 10:00:00 GMT"}});
  will_answer(503, "", {{"Retry-After", "99999999999999999999999"}});
  will_answer(503, "", {{"Retry-After", "0"}});
  for (const Duration wait : std::initializer_list<Duration>{10min, 2h, 24h, 10s}) {
    refresh();
    CHECK(next_in() == wait);
  }
}

TEST_CASE_FIXTURE(PublishedList, "a restart keeps the ETag and the schedule") {
  start();
  will_answer(200, "192.0.2.1", {{"ETag", "\"v1\""}});
  refresh();
  will_answer(200, "<html>", {{"ETag", "\"bad\""}});
  refresh();
  elapsed += 1h;
  will_answer(304, "");
  refresh();
  CHECK(status().last_error.empty());
  elapsed += 20min;

  start();

  CHECK(next_in() == 40min);
  refresh();
  CHECK(requests.back().headers == http::Headers{{"If-None-Match", "\"v1\""}});
}

TEST_CASE_FIXTURE(PublishedList, "a new URL is fetched at once, and a new action starts empty") {
  start();
  will_answer(200, "192.0.2.1", {{"ETag", "1"}});
  refresh();

  settings.url = "https://other.example/";
  list->configure(settings);
  CHECK(list->is_due());
  refresh();
  CHECK(requests.back().headers.empty());
  CHECK(in_force() == "192.0.2.1");

  settings.action = config::ListAction::trust;
  start();
  CHECK(in_force().empty());
}

TEST_CASE_FIXTURE(PublishedList, "a blocking list skips private ranges, /0 and faulty lines") {
  start();
  will_answer(200, "10.0.0.0/8\n224.0.0.0/3\nfd00::1\n172.0.0.0/11\n0.0.0.0/0\n192.0.2.300\n");
  refresh();
  CHECK(in_force() == "172.0.0.0/12");
  CHECK(status().addresses.skipped_private == 3);
  CHECK(status().addresses.skipped_faulty == 2);
  CHECK(status().addresses.first_fault == "the download:5: 0.0.0.0/0 is every IPv4 address");

  settings.include_private = true;
  list->configure(settings);
  CHECK(in_force() == "10.0.0.0/8 172.0.0.0/11 224.0.0.0/3 fd00::1");
  CHECK_FALSE(list->is_due());
}

TEST_CASE_FIXTURE(PublishedList, "a key in the URL shows in no status, error or saved file") {
  start();
  will_answer(200, "192.0.2.1\n192.0.2.2\nmade for key=s3cr3t-k3y");
  refresh();
  will_answer(200, R"({"error": "bad key s3cr3t-k3y"})");
  refresh();

  CHECK(status().origin == "https://lists.example");
  CHECK(status().last_error.ends_with("\"bad key ***\""));
  CHECK_FALSE(status().addresses.first_fault.contains("s3cr3t"));
  CHECK_FALSE(config::read_file_bytes(folder / "drop.saved").value().contains("s3cr3t"));
}

TEST_CASE_FIXTURE(PublishedList, "a saved list that is damaged is fetched afresh") {
  start();
  will_answer(200, "192.0.2.1\n192.0.2.20", {{"ETag", "1"}});
  refresh();
  const auto file = folder / "drop.saved";
  std::filesystem::resize_file(file, std::filesystem::file_size(file) - 2);

  start();

  CHECK(in_force().empty());
  CHECK(list->is_due());
}

TEST_CASE_FIXTURE(PublishedList, "a file is read again once it has stopped changing") {
  settings = {.name = "own", .file = write("own.txt", "192.0.2.1")};
  start();
  list->save();
  CHECK(in_force() == "192.0.2.1");
  CHECK_FALSE(list->is_due());

  write("own.txt", "192.0.2.1\n192.0.2.2");
  CHECK_FALSE(list->is_due());
  CHECK(list->is_due());

  std::filesystem::remove(settings.file);
  start();
  CHECK(in_force() == "192.0.2.1");
  CHECK(status().last_error.contains("own.txt: cannot be read"));
}

TEST_CASE("a list's settings name one source") {
  const auto fault = [](std::string_view text) {
    const auto loaded = config::load_texts(text, {});
    return loaded ? "" : config::to_string(loaded.error());
  };
  CHECK(fault("[lists.a]\nurl = 'https://a.example/'\n[lists.b]\nfile = 'b'\naction = 'trust'")
            .empty());
  CHECK(fault("[lists.a]\nrefresh = '1h'").contains("needs a `file`, a `url`"));
  CHECK(fault("[lists.a]\nfile = 'a'\nurl = 'https://a.example/'").contains("is not fetched"));
  CHECK(fault("[lists]\nfile = 'a'").contains("such as [lists.drop]"));
  CHECK(fault("[lists.'../a']\nfile = 'a'").contains("a list's name"));
  const std::string scheme = fault("[lists.a]\nurl = 'ftp://a.example/s3cr3t'");
  CHECK(scheme.contains("starts with https://"));
  CHECK_FALSE(scheme.contains("s3cr3t"));
}

}  // namespace
}  // namespace sipsieve::lists::testing
