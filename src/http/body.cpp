#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>
#include <set>

#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/http/envelope.hpp"

namespace sipsieve::http {
namespace {

// A pass that builds nothing, so that no tree deep enough to exhaust a stack ever exists.
class BodyInspector final : public nlohmann::json::json_sax_t {
 public:
  static constexpr std::size_t kMaxDepth = 32;

  const std::string& fault() const { return fault_; }

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t /*value*/) override { return true; }
  bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return true; }
  bool string(string_t& /*value*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }
  bool start_object(std::size_t /*size*/) override { return descend(); }
  bool start_array(std::size_t /*size*/) override { return descend(); }
  bool end_object() override { return ascend(); }
  bool end_array() override { return ascend(); }

  bool key(string_t& name) override {
    if (keys_.back().insert(name).second) return true;
    fault_ = fmt::format("the key \"{}\" comes twice in one object", printable(name, 80));
    return false;
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::string_view what = error.what();
    fault_ = fmt::format("not valid JSON: {}", printable(what.substr(what.find(' ') + 1), 300));
    return false;
  }

 private:
  bool descend() {
    keys_.emplace_back();
    if (keys_.size() <= kMaxDepth) return true;
    fault_ = fmt::format("nested deeper than {} levels", kMaxDepth);
    return false;
  }

  bool ascend() {
    keys_.pop_back();
    return true;
  }

  std::vector<std::set<std::string>> keys_;
  std::string fault_;
};

std::unexpected<Response> bad_field(const Request& request, std::string_view field,
                                    std::string message) {
  return std::unexpected(validation_failed(request, {{std::string{field}, std::move(message)}}));
}

}  // namespace

Checked<nlohmann::json> body_json(const Request& request) {
  const Result<std::string> text = config::decode_text(request.body);
  if (!text) return bad_field(request, "body", text.error());
  if (trim(*text).empty()) return bad_field(request, "body", "empty; expected JSON");
  BodyInspector inspector;
  if (!nlohmann::json::sax_parse(*text, &inspector)) {
    return bad_field(request, "body", inspector.fault());
  }
  return nlohmann::json::parse(*text);
}

Checked<nlohmann::json> body_data(const Request& request) {
  Checked<nlohmann::json> body = body_json(request);
  if (!body) return body;
  const auto data = body->find("data");
  if (data == body->end() || !data->is_object()) {
    return bad_field(request, "data", R"(expected a body of the form {"data": {...}})");
  }
  return std::move(*data);
}

Checked<std::size_t> query_number(const Request& request, std::string_view name,
                                  std::size_t fallback, std::size_t least, std::size_t most) {
  const auto text = request.query_value(name);
  if (!text) return fallback;
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text->begin(), text->end(), number);
  if (error == std::errc{} && end == text->end() && number >= least && number <= most) {
    return number;
  }
  return bad_field(request, name,
                   fmt::format("expected a whole number from {} to {}, not \"{}\"", least, most,
                               printable(*text, 40)));
}

}  // namespace sipsieve::http
