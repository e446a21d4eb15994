#include <algorithm>

#include "config/read/readers.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/event_types.hpp"

namespace sipsieve::config {
namespace {

// Each has a thread.
constexpr std::size_t kMostWebhooks = 16;

// With its port, and without a user or password.
std::string_view host_of_webhook(std::string_view url) {
  url.remove_prefix(url.find("://") + 3);
  url = url.substr(0, url.find_first_of("/?#"));
  return url.substr(url.rfind('@') + 1);
}

// A chat service's URL is its password, so no message quotes it.
Result<std::string> parse_webhook_url(std::string_view text) {
  const std::string_view url = trim(text);
  const std::string lower = ascii_lower(url);
  if (!lower.starts_with("http://") && !lower.starts_with("https://")) {
    return failure("expected a URL that starts with https:// or http://");
  }
  if (!std::ranges::all_of(url, [](char c) { return is_ascii(c) && c > ' ' && c != 0x7f; })) {
    return failure("a URL has no spaces, control characters or letters beyond ASCII");
  }
  const std::string_view host = host_of_webhook(url);
  if (host.empty() || host.starts_with(':')) return failure("the URL names no host");
  return std::string{url};
}

// These services refuse any other body, so their URL alone is enough.
Webhook::Format usual_format(std::string_view url) {
  const std::string host = url.empty() ? "" : ascii_lower(host_of_webhook(url));
  if (host == "hooks.slack.com" || host == "chat.googleapis.com") return Webhook::Format::slack;
  if (host != "discord.com" && host != "discordapp.com") return Webhook::Format::json;
  return url.ends_with("/slack") ? Webhook::Format::slack : Webhook::Format::discord;
}

void read_webhook_file(const Field& field, const std::filesystem::path& folder,
                       std::filesystem::path& path) {
  read_path(field, folder, path);
  // The file may be closed to whoever runs a command, so only its absence is a fault.
  std::error_code error;
  if (!path.empty() && !std::filesystem::exists(path, error) && !error) {
    field.error(fmt::format("there is no file {}", printable(path.native())));
  }
}

Webhook read_webhook(const Field& table, const std::filesystem::path& folder) {
  constexpr std::array<std::string_view, 3> kFormats{"json", "slack", "discord"};
  table.has_only({"url", "name", "events", "holds", "format", "secret", "secret_file", "ca_file"});
  Webhook hook;
  assign(hook.url, table.require("url").parse(parse_webhook_url));
  read_label(table["name"], hook.name);
  const Field events = table["events"];
  for (const Field& item : events.items()) {
    if (const auto type = item.choice(kEventTypes)) hook.events.emplace_back(kEventTypes[*type]);
  }
  if (events && events.items().empty()) events.error("is empty: leave it out for all events");
  assign(hook.holds, table["holds"].flag());
  hook.format = usual_format(hook.url);
  assign(hook.format, table["format"].choice(kFormats));
  assign(hook.secret, table["secret"].text());
  if (table["secret"] && hook.secret.empty()) table["secret"].error("is empty");
  if (table["secret"] && table["secret_file"]) {
    table["secret_file"].error("give either secret or secret_file");
  }
  read_webhook_file(table["secret_file"], folder, hook.secret_file);
  read_webhook_file(table["ca_file"], folder, hook.ca_file);
  return hook;
}

}  // namespace

std::vector<Webhook> read_webhooks(const Field& list, const std::filesystem::path& folder) {
  std::vector<Webhook> hooks;
  if (list.items().size() > kMostWebhooks) {
    list.error(fmt::format("there can be at most {} webhooks", kMostWebhooks));
    return hooks;
  }
  const auto is_taken = [&](const std::string& name) {
    return std::ranges::count(hooks, name, &Webhook::name) > 0;
  };
  for (const Field& table : list.items()) {
    if (!table.is_table()) {
      table.error("expected a [[webhooks]] table with a url");
      continue;
    }
    Webhook hook = read_webhook(table, folder);
    if (hook.url.empty()) continue;
    if (is_taken(hook.name)) table["name"].error("another webhook has this name");
    if (hook.name.empty()) {
      const std::string host = printable(host_of_webhook(hook.url), 64);
      hook.name = host;
      for (int n = 2; is_taken(hook.name); ++n) hook.name = fmt::format("{}#{}", host, n);
    }
    hooks.push_back(std::move(hook));
  }
  return hooks;
}

}  // namespace sipsieve::config
