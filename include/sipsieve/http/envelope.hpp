#pragma once

#include <cstddef>
#include <expected>
#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/http/http.hpp"

// Kazoo's envelope, which every route under /v2 answers in.
namespace sipsieve::http {

// A value, or the refusal to send instead.
template <typename T = void>
using Checked = std::expected<T, Response>;

// Replies keep the order of their keys. Bodies are read into nlohmann::json, whose objects stay
// quick with any number of keys.
using Json = nlohmann::ordered_json;

// JSON with no envelope. Text that is not UTF-8 has its bad bytes replaced, and never throws.
Response plain_json(const Json& body, int status = 200);

Response success(const Request& request, const Json& data, int status = 200);
// One page of a list that has `total` entries. An empty `next_start_key` marks the last.
Response page(const Request& request, const Json& data, std::size_t total,
              std::string_view next_start_key);
// The same, for a list too long to build as one value: `data` is the text of `size` entries.
Response page_of_text(const Request& request, std::string_view data, std::size_t size,
                      std::size_t total, std::string_view next_start_key);

struct FieldError {
  std::string field;  // its dotted path
  std::string message;
};

Response validation_failed(const Request& request, const std::vector<FieldError>& errors);  // 400
Response bad_identifier(const Request& request, std::string_view id);                       // 404
// Any other error. The envelope's `message` follows from the status; `why` is `data.message`.
Response refusal(const Request& request, int status, std::string_view why);
Response refusal_with_data(const Request& request, int status, const Json& data);

// Takes the entries of one list under `data` as they are read, for a list too long to hold as JSON.
// The list reads as empty afterwards. A failure ends the request with a 400 for that key.
struct ListReader {
  std::string_view key;
  std::function<Result<>(const nlohmann::json& entry)> take;  // given {} or [] for a nested one
};

// The body as JSON, whatever its content type. It is refused for deep nesting, repeated keys, and
// more values or text than any route has a use for.
Checked<nlohmann::json> body_json(const Request& request, const ListReader& list = {});
// The object under the body's `data` key.
Checked<nlohmann::json> body_data(const Request& request, const ListReader& list = {});
// A whole number from the query, or `fallback` where it is absent.
Checked<std::size_t> query_number(const Request& request, std::string_view name,
                                  std::size_t fallback, std::size_t least, std::size_t most);

}  // namespace sipsieve::http
