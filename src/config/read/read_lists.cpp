#include <algorithm>
#include <array>
#include <filesystem>
#include <string>
#include <vector>

#include "config/read/readers.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr std::size_t kLongestListName = 64;

// It names a file in the state folder, and a label of a metric.
bool is_list_name(std::string_view name) {
  const auto allowed = [](char c) {
    return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || (c >= '0' && c <= '9') || c == '-' ||
           c == '_' || c == '.';
  };
  return !name.empty() && name.size() <= kLongestListName && name[0] != '.' && name[0] != '-' &&
         std::ranges::all_of(name, allowed);
}

// The error does not quote it, because it may hold a key.
Result<std::string> parse_list_url(std::string_view text) {
  text = trim(text);
  const std::string lower = ascii_lower(text);
  if (!lower.starts_with("https://") && !lower.starts_with("http://")) {
    return failure("expected a URL that starts with https:// or http://; a path goes in `file`");
  }
  const std::string_view rest = text.substr(text.find("//") + 2);
  if (rest.empty() || rest.starts_with('/') || rest.starts_with(':') || text.contains(' ') ||
      printable(text, text.size()) != text) {
    return failure("expected a URL with a host, and with no spaces");
  }
  return std::string{text};
}

void check_list_source(const Field& table, const ListSettings& list) {
  if (table["file"]) {
    for (const char* key : {"url", "apiban_key_file", "ca_file", "timeout"}) {
      if (table[key]) table[key].error("a list that has a `file` is not fetched");
    }
    if (list.file.native().contains("://")) table["file"].error("a URL goes in `url`");
  } else if (!table["url"] && !table["apiban_key_file"]) {
    table.error("needs a `file`, a `url` or an `apiban_key_file`");
  }
  const bool trusts = list.action == ListAction::trust;
  if (table["apiban_key_file"] && trusts) table["action"].error("APIBAN lists attackers");
  if (table["apiban_key_file"] && table["column"]) table["column"].error("APIBAN has no columns");
  if (trusts && ascii_lower(list.url).starts_with("http:")) {
    table["url"].warning("without https, anyone on the way can have an address trusted");
  }
}

ListSettings read_one_list(const Field& table, const std::filesystem::path& folder) {
  constexpr std::array kActions{to_string(ListAction::block), to_string(ListAction::trust)};
  ListSettings list{std::string{table.key()}};
  if (!table.is_table()) {
    table.error("a list is a table with a name of your choice, such as [lists.drop]");
    return list;
  }
  if (!is_list_name(list.name)) {
    table.error(
        fmt::format("a list's name has up to {} letters, digits, dots, - and _, and starts "
                    "with neither a dot nor -",
                    kLongestListName));
  }
  table.has_only({"file", "url", "apiban_key_file", "ca_file", "column", "refresh", "timeout",
                  "action", "include_private"});
  read_path(table["file"], folder, list.file);
  read_path(table["apiban_key_file"], folder, list.apiban_key_file);
  read_path(table["ca_file"], folder, list.ca_file);
  assign(list.url, table["url"].parse(parse_list_url));
  assign(list.column, table["column"].text());
  assign(list.refresh, table["refresh"].duration(1s));
  assign(list.timeout, table["timeout"].duration(1s, 10min));
  assign(list.action, table["action"].choice(kActions));
  assign(list.include_private, table["include_private"].flag());
  check_list_source(table, list);
  return list;
}

}  // namespace

std::vector<ListSettings> read_lists(const Field& table, const std::filesystem::path& folder) {
  std::vector<ListSettings> lists;
  for (const Field& member : table.members()) lists.push_back(read_one_list(member, folder));
  if (lists.size() > kMaxLists) table.error(fmt::format("there can be {} lists", kMaxLists));
  return lists;
}

}  // namespace sipsieve::config
