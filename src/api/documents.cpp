#include "api/documents.hpp"

#include <nlohmann/json.hpp>
#include <vector>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::api {

Route document_route(std::string_view method, Route route) {
  const bool reads = method == "GET";
  route.method = method;
  if (reads) route.role = Role::reader;
  route.pool = reads ? HandlerPool::ordinary : HandlerPool::documents;
  if (reads || method == "DELETE") route.request_schema.clear();
  return route;
}

config::Subject subject_of(const Request& request) {
  config::Subject subject{std::string{request.param("account_id")}, std::nullopt};
  if (!request.param("device_id").empty()) subject.device = request.param("device_id");
  subject.by_tenant = request.caller.role == Role::tenant;
  return subject;
}

std::expected<FoundSubject, config::Refusal> find_subject(const config::Snapshot& snapshot,
                                                          const config::Subject& subject) {
  const auto missing = [](const std::string& id) {
    return std::unexpected(config::Refusal{.kind = config::Refusal::Kind::not_found, .cause = id});
  };
  FoundSubject found{snapshot.find_account_by_id(subject.account)};
  if (found.account == nullptr) return missing(subject.account);
  if (!subject.device) return found;
  found.device = found.account->find_device_by_id(*subject.device);
  if (found.device == nullptr) return missing(*subject.device);
  return found;
}

Response refused(const Request& request, const config::Refusal& reason) {
  using Kind = config::Refusal::Kind;
  if (reason.kind == Kind::not_found) return bad_identifier(request, reason.cause);
  if (reason.kind == Kind::forbidden) return refusal(request, 403, reason.message);
  if (reason.kind == Kind::conflict) return refusal(request, 409, reason.message);
  if (reason.kind == Kind::busy) return refusal(request, 503, reason.message);
  if (reason.kind == Kind::failed) {
    log::error("api: {}", reason.message);
    return refusal(request, 500, reason.message);
  }
  std::vector<http::FieldError> errors;
  errors.reserve(reason.fields.size());
  for (const auto& [field, message] : reason.fields) {
    errors.push_back({field.empty() ? "body" : field, message});
  }
  if (errors.empty()) errors.push_back({"body", reason.message});
  return validation_failed(request, errors);
}

Response invalid_id(const Request& request) {
  return validation_failed(
      request, {{"id", "expected 1 to 128 letters, digits and _ - . @ +, with no dot in front"}});
}

Response show(const Request& request, const config::Snapshot& snapshot,
              const config::Subject& subject, const View& view, int status) {
  const auto found = find_subject(snapshot, subject);
  return found ? success(request, view(*found), status) : refused(request, found.error());
}

Response remove_and_show(const Request& request, Host& host, const View& view,
                         const config::EditFunction& removal) {
  Json removed = Json::object();
  const config::Subject subject = subject_of(request);
  const config::Edited edit =
      host.edit(config::document_of(subject), [&](const config::Snapshot& current) {
        if (const auto found = find_subject(current, subject)) removed = view(*found);
        return removal(current);
      });
  return edit ? success(request, removed) : refused(request, edit.error());
}

}  // namespace sipsieve::api
