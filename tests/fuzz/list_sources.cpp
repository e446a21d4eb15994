// Input: APIBAN's answers, each a line of a status, a space and a body. It is also read as a list
// that was saved, as a key file and as a Retry-After header.
#include <charconv>

#include "lists/apiban.hpp"
#include "lists/read/tokens.hpp"
#include "lists/saved_list.hpp"
#include "support/capture_files.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void read_as_apiban(std::string_view input) {
  static const test::MemoryFile key{"s3cr3t"};
  const auto answer = [&input](const auto& /*request*/,
                               const auto& /*stop*/) -> Result<http::FetchResponse> {
    if (input.empty()) return failure("no more answers");
    const std::string_view line = lists::take_line(input);
    http::FetchResponse response;
    response.body.assign(std::from_chars(line.begin(), line.end(), response.status).ptr,
                         line.end());
    return response;
  };
  const auto version =
      lists::make_apiban_source({.url = "https://apiban.example/", .apiban_key_file = key.path()},
                                {.fetch = answer})
          ->get(nullptr, {});
  const std::string said =
      version ? version->value_or(lists::ListVersion{}).first_fault : version.error().message;
  require(is_text(said) && (version || !said.empty()), "a failure is told as text");
}

void run_list_source(std::string_view input) {
  read_as_apiban(input);

  const test::MemoryFile file{input};
  const auto saved = lists::load_list(file.path());
  require(saved || is_text(saved.error()), "a damaged list is told as text");
  const auto key = lists::read_apiban_key(file.path());
  require(!key || (!key->empty() && is_text(*key)), "a key can stand in a header");

  const http::FetchResponse response{.headers = {{"Retry-After", std::string{input}}}};
  const Duration pause = response.retry_after(lists::ListWallTime{24h * 20'000}).value_or(0s);
  require(pause >= 0s && pause <= 24h, "no server is left alone for more than a day");
}

Seeds list_source_seeds() {
  return {R"(404 no
200 {"ipaddress": ["192.0.2.1", "2001:db8::/64", "x"], "ID": 17}
400 {"ipaddress": "no new bans", "ID": "none"})",
          R"(403 {"ipaddress": ["rate limit exceeded"], "ID": "unauthorized"})",
          R"(# {"format": 1, "source": "", "action": "trust", "entries": 1, "faults": 0, )"
          R"("first_fault": "", "etag": "a", "last_modified": ""})"
          "\n192.0.2.0/24\n",
          R"({"APIKEY": "abc"})",
          "Fri, 04 Oct 2024 00:02:00 GMT",
          "120"};
}

}  // namespace

const FuzzTarget kListSources{"list_sources", list_source_seeds, run_list_source};

}  // namespace sipsieve::fuzz
