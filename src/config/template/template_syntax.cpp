#include "config/template/template_syntax.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "config/read/words.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr std::size_t kLongestTemplate = 1'024;

constexpr auto kVariables = std::to_array<std::pair<std::string_view, Variable>>({
    {"remote_addr", Variable::remote_addr},
    {"remote_port", Variable::remote_port},
    {"transport", Variable::transport},
    {"verified", Variable::verified},
    {"method", Variable::method},
    {"host", Variable::uri_host},
    {"uri", Variable::uri},
    {"uri.scheme", Variable::uri_scheme},
    {"uri.user", Variable::uri_user},
    {"uri.host", Variable::uri_host},
    {"uri.port", Variable::uri_port},
    {"realm", Variable::realm},
    {"user", Variable::user},
    {"device", Variable::device},
    {"account", Variable::account},
});

// IANA's register of SIP header fields.
constexpr auto kCompactForms = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"a", "accept-contact"},
    {"b", "referred-by"},
    {"c", "content-type"},
    {"d", "request-disposition"},
    {"e", "content-encoding"},
    {"f", "from"},
    {"i", "call-id"},
    {"j", "reject-contact"},
    {"k", "supported"},
    {"l", "content-length"},
    {"m", "contact"},
    {"o", "event"},
    {"r", "refer-to"},
    {"s", "subject"},
    {"t", "to"},
    {"u", "allow-events"},
    {"v", "via"},
    {"x", "session-expires"},
    {"y", "identity"},
});

bool take_token(std::string_view& text, std::string_view token) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";  // as copied from a web page
  const auto is_space = [](char c) { return c == ' ' || c == '\t' || c == '\n'; };
  for (take_while(text, is_space); text.starts_with(kNoBreakSpace); take_while(text, is_space)) {
    text.remove_prefix(kNoBreakSpace.size());
  }
  if (!text.starts_with(token)) return false;
  text.remove_prefix(token.size());
  return true;
}

std::string_view take_name(std::string_view& text) {
  take_token(text, "");
  return take_while(text, [](char c) { return is_bare_key_char(c) || c == '.'; });
}

std::optional<std::string_view> take_string(std::string_view& text) {
  for (const std::string_view quote : {"'", "\""}) {
    std::string_view rest = text;
    if (!take_token(rest, quote) || !rest.contains(quote)) continue;
    text = rest.substr(rest.find(quote) + 1);
    return rest.substr(0, rest.find(quote));
  }
  return std::nullopt;
}

bool is_whole_number(std::string_view text) {
  if (text.starts_with('-')) text.remove_prefix(1);
  return !text.empty() && text.size() < 10 && std::ranges::all_of(text, is_digit);
}

Result<Operand> header_operand(std::string_view written) {
  const auto is_token = [](char c) { return is_bare_key_char(c) || c == '.'; };
  if (written.empty() || !std::ranges::all_of(written, is_token)) {
    return failure("{} is not the name of a header", in_quotes(written));
  }
  std::string name = ascii_lower(written);
  for (const auto& [compact, full] : kCompactForms) {
    if (name == compact) name = full;
  }
  return Operand{.kind = Operand::Kind::header, .text = std::move(name)};
}

Result<Operand> take_operand(std::string_view& text) {
  if (const auto literal = take_string(text)) return Operand{.text = std::string{*literal}};
  const std::string_view name = take_name(text);
  if (name.empty()) return failure("expected a variable or 'text' at {}", in_quotes(text));
  if (is_whole_number(name)) return Operand{.text = std::string{name}};
  if (name.starts_with("headers.")) return header_operand(name.substr(name.find('.') + 1));
  if (name == "headers") {
    const auto header = take_token(text, "[") ? take_string(text) : std::nullopt;
    if (header && take_token(text, "]")) return header_operand(*header);
    return failure("a header is written headers['Name'], in straight quotes");
  }
  std::vector<std::string_view> names;
  for (const auto& [known, variable] : kVariables) {
    if (name == known) return Operand{Operand::Kind::variable, variable, {}};
    names.push_back(known);
  }
  names.emplace_back("headers['Name']");
  return failure("unknown variable {}; {}", in_quotes(name), suggestion(name, names));
}

Result<const TemplateFilter*> find_filter(std::string_view name) {
  std::vector<std::string_view> names;
  for (const TemplateFilter& filter : filters()) {
    if (filter.name == name) return &filter;
    names.push_back(filter.name);
  }
  return failure("unknown filter {}; {}", in_quotes(name), suggestion(name, names));
}

Result<> check_arguments(const FilterCall& call) {
  const TemplateFilter& filter = *call.filter;
  const std::size_t count = call.arguments.size();
  if (count < filter.least_arguments || count > filter.most_arguments) {
    const bool exact = filter.least_arguments == filter.most_arguments;
    return failure("{} takes {}{} argument{}, not {}", filter.name, exact ? "" : "1 or ",
                   filter.most_arguments, filter.most_arguments == 1 ? "" : "s", count);
  }
  for (std::size_t i = 0; i < std::min(count, filter.numbers); ++i) {
    const Operand& argument = call.arguments[i];
    if (argument.kind != Operand::Kind::literal || !is_whole_number(argument.text)) {
      return failure("argument {} of {} must be a whole number", i + 1, filter.name);
    }
  }
  return {};
}

Result<FilterCall> take_call(std::string_view& text) {
  FilterCall call;
  std::string_view name = take_name(text);
  for (bool more = take_token(text, ":"); more; more = take_token(text, ",")) {
    auto argument = take_operand(text);
    if (!argument) return std::unexpected(argument.error());
    call.arguments.push_back(std::move(*argument));
  }
  if (name == "split") {
    const std::string_view end = take_token(text, "|") ? take_name(text) : "";
    if (end != "first" && end != "last") return failure("split must be followed by first or last");
    name = end == "first" ? kSplitFirst : kSplitLast;
  }
  const auto filter = find_filter(name);
  if (!filter) return std::unexpected(filter.error());
  call.filter = *filter;
  if (const auto checked = check_arguments(call); !checked) return std::unexpected(checked.error());
  return call;
}

// What stands before the }} that is in no quotes.
std::optional<std::string_view> up_to_close(std::string_view text) {
  for (std::string_view rest = text; !rest.empty();) {
    if (rest.starts_with("}}")) return text.substr(0, text.size() - rest.size());
    if (!take_string(rest)) rest.remove_prefix(1);
  }
  return std::nullopt;
}

// From after {{ to after }}.
Result<TemplatePiece> take_output(std::string_view& text) {
  const auto inside = up_to_close(text);
  if (!inside) return failure("{{{{ has no }}}} after it");
  if ((text.starts_with('-') && !is_digit(text[1])) || inside->ends_with('-')) {
    return failure("white space control ({{{{- and -}}}}) is not supported: leave out the hyphens");
  }
  auto operand = take_operand(text);
  if (!operand) return std::unexpected(operand.error());
  TemplatePiece piece{std::move(*operand), {}};
  while (take_token(text, "|")) {
    auto call = take_call(text);
    if (!call) return std::unexpected(call.error());
    piece.calls.push_back(std::move(*call));
  }
  if (!take_token(text, "}}")) return failure("expected | or }}}} at {}", in_quotes(text));
  return piece;
}

}  // namespace

Result<std::vector<TemplatePiece>> parse_template(std::string_view source) {
  if (source.size() > kLongestTemplate) {
    return failure("a template can have at most {} bytes", kLongestTemplate);
  }
  std::vector<TemplatePiece> pieces;
  while (!source.empty()) {
    const std::string_view literal = source.substr(0, source.find("{{"));
    if (literal.contains("{%")) return failure("Liquid tags ({{% %}}) are not supported");
    if (literal.contains("}}")) return failure("}}}} has no {{{{ before it");
    if (!literal.empty()) pieces.push_back({Operand{.text = std::string{literal}}, {}});
    source.remove_prefix(literal.size());
    if (!take_token(source, "{{")) break;
    auto piece = take_output(source);
    if (!piece) return std::unexpected(piece.error());
    pieces.push_back(std::move(*piece));
  }
  return pieces;
}

}  // namespace sipsieve::config
