#pragma once

#include <chrono>
#include <expected>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/config/lists.hpp"
#include "sipsieve/http/fetch.hpp"
#include "sipsieve/lists/addresses.hpp"
#include "sipsieve/lists/read.hpp"

namespace sipsieve::lists {

using ListWallTime = std::chrono::system_clock::time_point;

// The network and the clocks, which tests replace.
struct ListEnvironment {
  std::function<Result<http::FetchResponse>(const http::FetchRequest&, const std::stop_token&)>
      fetch = http::fetch;
  std::function<Instant()> now = Clock::now;
  std::function<ListWallTime()> wall = std::chrono::system_clock::now;
};

// A list as its source gave it at one time.
struct ListVersion {
  std::vector<net::Prefix> entries;
  std::size_t fault_count = 0;
  std::string first_fault;
  // By which a server can tell that it has nothing newer.
  std::string etag;
  std::string last_modified;

  bool operator==(const ListVersion&) const = default;
};

struct SourceError {
  std::string message;  // without any key
  std::optional<Duration> retry_after;
};

// Nothing where the version held is still the latest.
using SourceAnswer = std::expected<std::optional<ListVersion>, SourceError>;

// Where a list comes from.
class ListSource {
 public:
  virtual ~ListSource() = default;

  virtual std::string_view kind() const = 0;
  // What may be shown of its address.
  virtual std::string origin() const = 0;
  // `held` is the last version that this source gave, or null.
  virtual SourceAnswer get(const ListVersion* held, const std::stop_token& stop) = 0;

  // For a file: whether it has changed since get(). With `at_rest`, only once two calls have found
  // it alike, so that one is not read while it is being written.
  virtual bool has_changed(bool /*at_rest*/) { return false; }
};

std::unique_ptr<ListSource> make_source(const config::ListSettings& settings,
                                        const ListEnvironment& environment);

// Refuses a pipe or a device, which could keep its reader waiting for ever.
Result<std::string> read_regular_file(const std::filesystem::path& file, std::size_t max_size);

// Fails for what is empty, or has more faults than entries: that is no list, or not of this kind.
Result<ListVersion> as_version(Result<ListContent> content, std::string_view name);

// The part of a version that the settings put in force.
Result<ListAddresses> select_addresses(const ListVersion& version,
                                       const config::ListSettings& settings);

// For an answer other than 200.
SourceError http_error(std::string_view origin, const http::FetchResponse& response,
                       ListWallTime now);

}  // namespace sipsieve::lists
