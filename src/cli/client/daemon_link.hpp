#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <utility>

#include "cli/context.hpp"
#include "sipsieve/http/client.hpp"

namespace sipsieve::cli {

using Json = nlohmann::json;
using Query = std::map<std::string, std::string>;

// The running daemon's routes, with the envelope taken off.
class DaemonLink {
 public:
  struct DaemonReply {
    bool ok() const { return status >= 200 && status < 300; }

    int status = 0;
    Json envelope;
  };

  static Outcome<DaemonLink> open(const Context& context, Duration timeout = 60s);

  // The reply's `data`. A refusal is a failure, in the daemon's words.
  Outcome<Json> ask(std::string_view method, std::string_view path, const Query& query = {},
                    const Json& data = {}) const;
  // For a caller that reads refusals itself.
  Outcome<DaemonReply> exchange(std::string_view method, std::string_view path,
                                const Query& query = {}, const Json& data = {}) const;
  // Hands over the first `most` items of a paged list, and returns how many the whole list has.
  Outcome<std::uint64_t> list(std::string_view path, Query query, std::uint64_t most,
                              const std::function<void(const Json&)>& each) const;
  // Hands over server-sent events until `each` returns false or the daemon ends them.
  Outcome<> follow(std::string_view path, const Query& query,
                   const std::function<bool(const Json&)>& each) const;

  // True when blocks are only reported.
  bool observes() const;

 private:
  explicit DaemonLink(http::Client client) : client_(std::move(client)) {}

  http::Client client_;
};

std::unexpected<CommandError> refused(const DaemonLink::DaemonReply& reply);

}  // namespace sipsieve::cli
