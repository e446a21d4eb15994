#include "config/edit/toml_format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <tuple>

#include "config/read/words.hpp"

namespace sipsieve::config {
namespace {

constexpr std::size_t kLongestInlineList = 80;

// Separated by spaces.
constexpr std::string_view kKeyOrder =
    " description name realms username addresses tier algorithm count window rate conn burst delay"
    " key scope error_handling combine_op when left op right limit period limit_per_hour actions"
    " order cidrs user_agent default_capacities by_action system account device source per_second"
    " per_minute registrations invites total_packets failures wrong_passwords probes within "
    "durations"
    " user_agents access_lists devices tiers ";

// A JSON string is a TOML string, except that TOML forbids a bare DEL.
std::string format_string(const std::string& text) {
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '\''; };
  if (text.contains('\\') && std::ranges::all_of(text, is_plain)) return "'" + text + "'";
  std::string out;
  for (const char c :
       nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)) {
    out += c == '\x7f' ? "\\u007f" : std::string_view{&c, 1};
  }
  return out;
}

void format_table(const nlohmann::json& table, KeyPath& path, std::string& out) {
  const auto is_table = [](const nlohmann::json& value) { return value.is_object(); };
  if (!path.empty() && (table.empty() || !std::all_of(table.begin(), table.end(), is_table))) {
    out += fmt::format("{}[{}]\n", out.empty() ? "" : "\n", format_key(path));
  }
  for (const std::string& key : keys_in_order(table)) {
    if (is_table(table[key])) {
      path.push_back(key);
      format_table(table[key], path, out);
      path.pop_back();
    } else {
      out += fmt::format("{} = {}\n", format_key({&key, 1}), format_statement_value(table[key]));
    }
  }
}

}  // namespace

std::string format_key(std::span<const std::string> path) {
  std::string out;
  for (const std::string& part : path) {
    if (!out.empty()) out += '.';
    out +=
        !part.empty() && std::ranges::all_of(part, is_bare_key_char) ? part : format_string(part);
  }
  return out;
}

std::string format_value(const nlohmann::json& value) {
  if (value.is_string()) return format_string(value.get<std::string>());
  std::string items;
  const auto add = [&items](const std::string& item) {
    items += items.empty() ? item : ", " + item;
  };
  if (value.is_array()) {
    for (const auto& item : value) add(format_value(item));
    return "[" + items + "]";
  }
  if (value.is_object()) {
    for (const std::string& key : keys_in_order(value)) {
      add(format_key({&key, 1}) + " = " + format_value(value[key]));
    }
    return "{ " + items + " }";
  }
  return value.dump();
}

std::string format_statement_value(const nlohmann::json& value) {
  std::string out = format_value(value);
  if (!value.is_array() || out.size() <= kLongestInlineList) return out;
  out = "[\n";
  for (const auto& item : value) out += "  " + format_value(item) + ",\n";
  return out + "]";
}

std::string format_document(const nlohmann::json& table) {
  KeyPath path;
  std::string out;
  format_table(table, path, out);
  return out;
}

std::vector<std::string> keys_in_order(const nlohmann::json& table) {
  std::vector<std::tuple<bool, std::size_t, std::string>> ranked;
  for (const auto& member : table.items()) {
    ranked.emplace_back(member.value().is_object(), kKeyOrder.find(" " + member.key() + " "),
                        member.key());
  }
  std::ranges::sort(ranked);
  std::vector<std::string> keys;
  keys.reserve(ranked.size());
  for (auto& [is_table, rank, key] : ranked) keys.push_back(std::move(key));
  return keys;
}

std::string escape_unicode(std::string_view toml) {
  std::string out{take_while(toml, is_ascii)};
  while (!toml.empty()) {
    const auto lead = static_cast<unsigned char>(toml.front());
    toml.remove_prefix(1);
    const std::string_view tail = take_while(toml, [](char c) { return (c & 0xc0) == 0x80; });
    std::uint32_t code = lead & (0x3fU >> tail.size());
    for (const char c : tail) code = code << 6 | (c & 0x3f);
    out += fmt::format("\\U{:08x}{}", code, take_while(toml, is_ascii));
  }
  return out;
}

}  // namespace sipsieve::config
