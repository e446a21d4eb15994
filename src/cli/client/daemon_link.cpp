#include "cli/client/daemon_link.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <future>
#include <vector>

#include "cli/client/fields.hpp"
#include "cli/configuration.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::uint64_t kPageSize = 4'000;

std::string request_target(std::string_view path, const Query& query) {
  std::string target{path};
  char separator = '?';
  for (const auto& [name, value] : query) {
    target +=
        fmt::format("{}{}={}", std::exchange(separator, '&'), name, http::percent_encode(value));
  }
  return target;
}

// Kazoo's errors keep their messages at any depth.
void gather_messages(const Json& data, std::vector<std::string>& messages) {
  if (!data.is_object()) return;
  if (field(data, "message").is_string()) {
    messages.push_back(text(data, "message"));
    return;
  }
  for (const Json& inner : data) gather_messages(inner, messages);
}

Outcome<DaemonLink::DaemonReply> read_reply(const Result<http::Response>& response) {
  if (!response) return failed("{}", response.error());
  Json envelope = Json::parse(response->body, nullptr, false);
  if (!envelope.is_object()) {
    return failed("the daemon's answer (HTTP {}) is not JSON: is control_socket sipsieve's?",
                  response->status);
  }
  return DaemonLink::DaemonReply{response->status, std::move(envelope)};
}

}  // namespace

std::unexpected<CommandError> refused(const DaemonLink::DaemonReply& reply) {
  std::vector<std::string> messages;
  gather_messages(field(reply.envelope, "data"), messages);
  if (messages.empty()) {
    return failed("the daemon answered {} {}", reply.status, text(reply.envelope, "message"));
  }
  return failed("{}", fmt::join(messages, "\n"));
}

Outcome<DaemonLink> DaemonLink::open(const Context& context, Duration timeout) {
  const auto settings = locate_daemon(context);
  if (!settings) return std::unexpected(settings.error());
  return DaemonLink{http::Client{settings->control_socket, timeout}};
}

Outcome<DaemonLink::DaemonReply> DaemonLink::exchange(std::string_view method,
                                                      std::string_view path, const Query& query,
                                                      const Json& data) const {
  const std::string body = data.is_null() ? "" : fmt::format(R"({{"data":{}}})", compact(data));
  return read_reply(client_.request(method, request_target(path, query), body));
}

Outcome<Json> DaemonLink::ask(std::string_view method, std::string_view path, const Query& query,
                              const Json& data) const {
  auto reply = exchange(method, path, query, data);
  if (!reply) return std::unexpected(reply.error());
  if (!reply->ok()) return refused(*reply);
  return std::move(reply->envelope["data"]);
}

Outcome<std::uint64_t> DaemonLink::list(std::string_view path, Query query, std::uint64_t most,
                                        const std::function<void(const Json&)>& each) const {
  std::uint64_t taken = 0;
  const auto fetch = [&] {
    query["page_size"] = std::to_string(std::min(kPageSize, most - taken));
    return std::async([this, path, query] { return exchange("GET", path, query); });
  };
  for (auto next = fetch();;) {
    const auto reply = next.get();
    if (!reply) return std::unexpected(reply.error());
    if (!reply->ok()) return refused(*reply);
    const Json& items = field(reply->envelope, "data");
    taken += items.size();
    query["start_key"] = text(reply->envelope, "next_start_key");
    const bool ended = query["start_key"].empty();
    // The next page comes while this one is handed over.
    if (!ended && taken < most) next = fetch();
    for (const Json& item : items) each(item);
    if (ended) return taken;
    if (taken >= most) return std::max(taken, number(reply->envelope, "total"));
  }
}

Outcome<> DaemonLink::follow(std::string_view path, const Query& query,
                             const std::function<bool(const Json&)>& each) const {
  const auto response =
      client_.follow(request_target(path, query), [&](std::string_view, std::string_view data) {
        const Json event = Json::parse(data, nullptr, false);
        return !event.is_object() || each(event);
      });
  if (response && response->status == 200) return {};
  const auto reply = read_reply(response);
  return reply ? refused(*reply) : std::unexpected(reply.error());
}

bool DaemonLink::observes() const {
  const auto state = ask("GET", "/v2/status");
  return state && text(*state, "mode") == "observe";
}

}  // namespace sipsieve::cli
