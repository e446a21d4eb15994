// JSON bodies, read so that no shape of body takes much more memory than its bytes do.
#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>
#include <vector>

#include "sipsieve/base/text.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/http/envelope.hpp"

namespace sipsieve::http {
namespace {

constexpr std::size_t kMaxDepth = 32;
constexpr std::size_t kMaxValues = 100'000;
constexpr std::size_t kMaxStructure = 10'000;  // keys, objects and lists
constexpr std::size_t kMaxKey = 256;
constexpr std::size_t kMaxText = std::size_t{2} << 20;  // of all strings
constexpr std::size_t kCondensedAbove = std::size_t{64} << 10;

std::unexpected<Response> bad_field(const Request& request, std::string_view field,
                                    std::string message) {
  return std::unexpected(validation_failed(request, {{std::string{field}, std::move(message)}}));
}

Response too_many(const Request& request, std::size_t most, std::string_view what) {
  return refusal(request, 413, fmt::format("the body has more than {} {}", most, what));
}

// The length of the string, or else the run without white space or punctuation, that starts `text`.
std::size_t json_token_length(std::string_view text) {
  const auto ends_a_word = [](char c) { return std::string_view{" \t\n,:\"[]{}"}.contains(c); };
  if (text.front() != '"') {
    return static_cast<std::size_t>(std::find_if(text.begin() + 1, text.end(), ends_a_word) -
                                    text.begin());
  }
  std::size_t at = 1;
  while (at < text.size() && text[at] != '"') at += text[at] == '\\' ? 2 : 1;
  return std::min(at + 1, text.size());
}

// The parser keeps several copies of a token and of the white space after it, and more again for an
// error. So this cuts each run of white space to one character. False for a token that is too long.
bool condense(std::string& text) {
  constexpr std::string_view kBlanks = " \t\n";
  std::size_t size = 0;
  std::string_view left = text;
  while (!left.empty()) {
    if (kBlanks.contains(left.front())) {
      const std::string_view run = left.substr(0, left.find_first_not_of(kBlanks));
      text[size++] = run.contains('\n') ? '\n' : ' ';  // which keeps most line numbers right
      left.remove_prefix(run.size());
      continue;
    }
    const std::size_t length = json_token_length(left);
    if (length > kMaxText) return false;
    std::char_traits<char>::move(&text[size], left.begin(), length);
    size += length;
    left.remove_prefix(length);
  }
  text.resize(size);
  return true;
}

// Builds the value, and stops the parser at the first bound that is passed.
class BodyBuilder final : public nlohmann::json::json_sax_t {
 public:
  BodyBuilder(const Request& request, const ListReader& list) : request_(request), list_(list) {}

  Checked<nlohmann::json> read(const std::string& text) {
    if (nlohmann::json::sax_parse(text, this)) return std::move(root_);
    return std::unexpected(std::move(refusal_));
  }

  bool null() override { return add(nullptr); }
  bool boolean(bool value) override { return add(value); }
  bool number_integer(number_integer_t value) override { return add(value); }
  bool number_unsigned(number_unsigned_t value) override { return add(value); }
  bool number_float(number_float_t value, const string_t& /*text*/) override { return add(value); }
  bool binary(binary_t& /*value*/) override { return true; }  // JSON has none
  bool string(string_t& value) override {
    if (!in_list_) text_ += value.size();
    return text_ <= kMaxText ? add(std::move(value)) : over(kMaxText, "bytes of text");
  }

  bool start_object(std::size_t /*size*/) override { return open(nlohmann::json::object()); }
  bool start_array(std::size_t /*size*/) override {
    const bool is_the_list = list_.take && open_.size() == 2 && in_data_ && key_ == list_.key &&
                             open_.back()->is_object();
    if (!open(nlohmann::json::array())) return false;
    in_list_ = is_the_list;
    return true;
  }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(string_t& name) override {
    if (name.size() > kMaxKey) return bad("body", fmt::format("a key is over {} bytes", kMaxKey));
    if (open_.back()->contains(name)) {
      return bad("body",
                 fmt::format("the key \"{}\" comes twice in one object", printable(name, 80)));
    }
    if (open_.size() == 1) in_data_ = name == "data";
    key_ = name;
    return count_structure();
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::string_view what = error.what();
    return bad("body", "not valid JSON: " + printable(what.substr(what.find(' ') + 1), 300));
  }

 private:
  bool bad(std::string_view field, std::string message) {
    refusal_ = bad_field(request_, field, std::move(message)).error();
    return false;
  }
  bool over(std::size_t most, std::string_view what) {
    refusal_ = too_many(request_, most, what);
    return false;
  }
  bool count_structure() {
    return ++structure_ <= kMaxStructure || over(kMaxStructure, "keys, objects and lists");
  }

  bool add(nlohmann::json value) {
    if (in_list_) {
      Result<> taken = list_.take(value);
      if (taken && value.is_structured()) taken = failure("expected a list of plain values");
      return taken.has_value() || bad(list_.key, std::move(taken.error()));
    }
    if (++values_ > kMaxValues) return over(kMaxValues, "values");
    nlohmann::json* const parent = open_.empty() ? nullptr : open_.back();
    last_ = parent == nullptr    ? &root_
            : parent->is_array() ? &parent->emplace_back()
                                 : &(*parent)[key_];
    *last_ = std::move(value);
    return true;
  }

  bool open(nlohmann::json empty) {
    if (open_.size() == kMaxDepth) {
      return bad("body", fmt::format("nested deeper than {} levels", kMaxDepth));
    }
    if (!count_structure() || !add(std::move(empty))) return false;
    open_.push_back(last_);
    return true;
  }

  bool close() {
    open_.pop_back();
    in_list_ = false;
    return true;
  }

  const Request& request_;
  const ListReader& list_;
  nlohmann::json root_;
  std::vector<nlohmann::json*> open_;  // only the innermost grows, so none of them moves
  nlohmann::json* last_ = nullptr;
  std::string key_;
  bool in_data_ = false;
  bool in_list_ = false;
  std::size_t values_ = 0;
  std::size_t structure_ = 0;
  std::size_t text_ = 0;
  Response refusal_;
};

}  // namespace

Checked<nlohmann::json> body_json(const Request& request, const ListReader& list) {
  // Decoding may triple each of these.
  const auto beyond_ascii = [](char c) { return (c & 0x80) != 0; };
  if (std::cmp_greater(std::ranges::count_if(request.body, beyond_ascii), kMaxText)) {
    return std::unexpected(too_many(request, kMaxText, "bytes of text"));
  }
  Result<std::string> text = config::decode_text(request.body);
  if (!text) return bad_field(request, "body", text.error());
  if (text->size() > kCondensedAbove && !condense(*text)) {
    return std::unexpected(too_many(request, kMaxText, "bytes of text"));
  }
  if (trim(*text).empty()) return bad_field(request, "body", "empty; expected JSON");
  return BodyBuilder{request, list}.read(*text);
}

Checked<nlohmann::json> body_data(const Request& request, const ListReader& list) {
  Checked<nlohmann::json> body = body_json(request, list);
  if (!body) return body;
  const auto data = body->find("data");
  if (data == body->end() || !data->is_object()) {
    return bad_field(request, "data", R"(expected a body of the form {"data": {...}})");
  }
  return std::move(*data);
}

}  // namespace sipsieve::http
