#include "sipsieve/http/envelope.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "http/timestamp.hpp"
#include "sipsieve/base/digest.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

std::string json_text(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string_view message_of(int status) {
  switch (status) {
    case 400:
      return "validation failed";
    case 401:
      return "invalid_credentials";
    case 403:
      return "forbidden";
    case 404:
      return "not_found";
    case 405:
      return "method_not_allowed";
    case 408:
      return "request_timeout";
    case 409:
      return "conflict";
    case 413:
      return "payload_too_large";
    case 429:
      return "too_many_requests";
    case 431:
      return "headers_too_large";
    case 503:
      return "service_unavailable";
    default:
      return "internal_error";
  }
}

// `data` is spliced in as text, so that a long list is never copied as a tree.
Response enveloped(const Request& request, int status, std::string_view data, Json fields) {
  if (!request.warnings.empty()) fields["warnings"] = request.warnings;
  fields["request_id"] = request.id;
  fields["timestamp"] = timestamp_now();
  fields["node"] = request.origin.node;
  fields["version"] = request.origin.version;
  const std::string rest = json_text(fields);
  return {.status = status,
          .content_type = "application/json",
          .body = fmt::format("{{\"data\":{},{}\n", data, std::string_view{rest}.substr(1))};
}

Json success_fields(std::string_view data) {
  return {{"status", "success"}, {"revision", fmt::format("{:016x}", StableDigest{0}(data))}};
}

Response error_envelope(const Request& request, int status, std::string_view message,
                        const Json& data) {
  return enveloped(request, status, json_text(data),
                   {{"status", "error"}, {"error", std::to_string(status)}, {"message", message}});
}

}  // namespace

Response plain_json(const Json& body, int status) {
  return {.status = status, .content_type = "application/json", .body = json_text(body) + '\n'};
}

Response success(const Request& request, const Json& data, int status) {
  const std::string text = json_text(data);
  return enveloped(request, status, text, success_fields(text));
}

Response page(const Request& request, const Json& data, std::size_t total,
              std::string_view next_start_key) {
  return page_of_text(request, json_text(data), data.size(), total, next_start_key);
}

Response page_of_text(const Request& request, std::string_view data, std::size_t size,
                      std::size_t total, std::string_view next_start_key) {
  Json fields = success_fields(data);
  fields["page_size"] = size;
  fields["total"] = total;
  if (!next_start_key.empty()) fields["next_start_key"] = next_start_key;
  return enveloped(request, 200, data, std::move(fields));
}

Response validation_failed(const Request& request, const std::vector<FieldError>& errors) {
  constexpr std::size_t kMostErrors = 100;
  Json data = Json::object();
  for (const FieldError& error : errors) {
    if (data.size() == kMostErrors) break;
    data.emplace(printable(error.field), Json{{"message", printable(error.message, 1000)}});
  }
  return refusal_with_data(request, 400, data);
}

Response bad_identifier(const Request& request, std::string_view id) {
  return error_envelope(request, 404, "bad_identifier",
                        {{"message", "bad identifier"}, {"cause", printable(id)}});
}

Response refusal(const Request& request, int status, std::string_view why) {
  return refusal_with_data(request, status, {{"message", printable(why, 2000)}});
}

Response refusal_with_data(const Request& request, int status, const Json& data) {
  return error_envelope(request, status, message_of(status), data);
}

}  // namespace sipsieve::http
