#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <deque>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "lists/named_list.hpp"

namespace sipsieve::lists::testing {

// A list, with a server that answers from a script and clocks that stand still.
class PublishedList {
 public:
  PublishedList() {
    std::string name = std::filesystem::temp_directory_path() / "sipsieve-lists-XXXXXX";
    REQUIRE(::mkdtemp(name.data()) != nullptr);
    folder = name;
  }
  PublishedList(const PublishedList&) = delete;
  PublishedList& operator=(const PublishedList&) = delete;
  ~PublishedList() {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  // As a daemon does when it starts.
  void start() {
    const auto fetch = [this](const http::FetchRequest& request,
                              const std::stop_token& /*stop*/) -> Result<http::FetchResponse> {
      requests.push_back(request);
      if (answers.empty()) return failure("no connection");
      auto answer = std::move(answers.front());
      answers.pop_front();
      return answer;
    };
    list.emplace(settings, folder,
                 ListEnvironment{fetch, [this] { return Instant{elapsed}; },
                                 [this] { return ListWallTime{1'800'000'000s + elapsed}; }});
  }

  void will_answer(int status, std::string body, http::Headers headers = {}) {
    answers.push_back({status, std::move(headers), std::move(body)});
  }

  void refresh() {
    list.value().refresh();
    list.value().save();
  }

  std::filesystem::path write(const std::string& name, const std::string& text) const {
    std::ofstream{folder / name} << text;
    return folder / name;
  }

  const ListStatus& status() const { return list.value().status(); }
  Duration next_in() const { return status().next_refresh - Instant{elapsed}; }

  std::string in_force() const {
    std::string text;
    for (const net::Prefix& prefix : status().addresses.prefixes->prefixes()) {
      text += (text.empty() ? "" : " ") + net::to_string(prefix);
    }
    return text;
  }

  std::filesystem::path folder;
  config::ListSettings settings{.name = "drop", .url = "https://lists.example/a?key=s3cr3t-k3y"};
  Duration elapsed{};
  std::deque<http::FetchResponse> answers;
  std::vector<http::FetchRequest> requests;
  std::optional<NamedList> list;
};

}  // namespace sipsieve::lists::testing
