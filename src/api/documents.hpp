#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>

#include "sipsieve/api/host.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/edit/edit.hpp"

// What the routes for limit documents have in common.
namespace sipsieve::api {

inline constexpr std::string_view kAccountPath = "/v2/accounts/{account_id}";
inline constexpr std::string_view kDevicePath = "/v2/accounts/{account_id}/devices/{device_id}";

// Reading takes a reader. Writing takes the route's role, and waits its turn for the disk.
Route document_route(std::string_view method, Route route);

// A handler that calls `function(request, host, more...)`.
template <typename Function, typename... More>
http::Handler with(Host& host, Function function, More... more) {
  return [&host, function, more...](const Request& request) {
    return function(request, host, more...);
  };
}

// The account or device that the path names.
config::Subject subject_of(const Request& request);

struct FoundSubject {
  const config::Account* account = nullptr;
  const config::Device* device = nullptr;  // null where the subject is an account
};

std::expected<FoundSubject, config::Refusal> find_subject(const config::Snapshot& snapshot,
                                                          const config::Subject& subject);

Response refused(const Request& request, const config::Refusal& reason);
Response invalid_id(const Request& request);

// What a route shows of a subject.
using View = std::function<nlohmann::json(const FoundSubject&)>;

Response show(const Request& request, const config::Snapshot& snapshot,
              const config::Subject& subject, const View& view, int status = 200);
// Answers with the view as it was before `removal`.
Response remove_and_show(const Request& request, Host& host, const View& view,
                         const config::EditFunction& removal);

}  // namespace sipsieve::api
