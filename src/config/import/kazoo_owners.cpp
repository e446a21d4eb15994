#include "config/import/kazoo_owners.hpp"

#include <algorithm>
#include <cctype>
#include <nlohmann/json.hpp>
#include <utility>
#include <vector>

#include "config/edit/forms.hpp"
#include "config/import/import_support.hpp"

namespace sipsieve::config {
namespace {

// Where `word` last ends as a word of its own, as "d1" does in "devices/d1-limits.json". Else 0.
std::size_t end_of_word_in(std::string_view path, std::string_view word) {
  const auto goes_on = [&](std::size_t at) {
    return at < path.size() && std::isalnum(static_cast<unsigned char>(path[at])) != 0;
  };
  std::size_t end = 0;
  if (word.empty()) return end;
  for (auto at = path.find(word); at != std::string_view::npos; at = path.find(word, at + 1)) {
    if (!goes_on(at - 1) && !goes_on(at + word.size())) end = at + word.size();
  }
  return end;
}

std::size_t size_if_in(std::string_view path, std::string_view word) {
  return end_of_word_in(path, word) > 0 ? word.size() : 0;
}

}  // namespace

std::string account_named_by(const std::string& path, const KazooAccounts& accounts) {
  std::pair<std::size_t, std::size_t> best{1, 0};  // where the word ends, and its size
  std::string found;
  for (const auto& [id, form] : accounts) {
    nlohmann::json words = member_of(form, "realms");
    words.push_back(id);
    for (const nlohmann::json& item : words) {
      const auto& word = item.get_ref<const std::string&>();
      const std::pair place{end_of_word_in(path, word), word.size()};
      if (place <= best) continue;
      best = place;
      found = id;
    }
  }
  return found;
}

std::optional<KazooOwner> device_named_by(const std::string& path, const KazooAccounts& accounts) {
  const std::string_view file_name = std::string_view{path}.substr(path.rfind('/') + 1);
  const std::string named_account = account_named_by(path, accounts);
  std::vector<KazooOwner> named;
  std::size_t longest = 1;
  for (const auto& [account, form] : accounts) {
    // Accounts may have the same usernames.
    const bool by_username = named_account.empty() || named_account == account;
    for (const auto& device : member_of(form, "devices").items()) {
      const std::string username = by_username ? text_member(device.value(), "username") : "";
      const auto size = std::max(size_if_in(path, device.key()), size_if_in(file_name, username));
      if (size > longest) named.clear();
      if (size >= longest) named.push_back({account, device.key()});
      longest = std::max(longest, size);
    }
  }
  return named.size() == 1 ? std::optional{named.front()} : std::nullopt;
}

}  // namespace sipsieve::config
