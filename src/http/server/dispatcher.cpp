#include "http/server/dispatcher.hpp"

#include <fmt/core.h>
#include <malloc.h>

#include <exception>
#include <new>
#include <utility>

#include "http/wire.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/http/envelope.hpp"

namespace sipsieve::http {
namespace {

constexpr std::size_t kTrimAfterBodyOf = std::size_t{64} << 10;

void log_change(const Request& request) {
  const Caller& caller = request.caller;
  const std::string who =
      caller.address ? fmt::format("token {} from {}", caller.name, to_string(*caller.address))
                     : caller.name;
  std::string target = request.path;
  for (char mark = '?'; const auto& [name, value] : request.query) {
    // Scripts written for Kazoo or Dataverse may carry a secret in the URL.
    if (name.contains("token") || name.contains("key")) continue;
    target += fmt::format("{}{}={}", std::exchange(mark, '&'), name, value);
  }
  log::write(log::Level::info,
             fmt::format("api: {} {} by {}", request.method, printable(target, 400), who),
             {{"SIPSIEVE_CALLER", caller.name}, {"SIPSIEVE_REQUEST_ID", request.id}});
}

void run_handler(const Router::RouteEntry& entry, const Request& request, const Reply& reply) try {
  entry.handler(request, reply);
} catch (const std::bad_alloc&) {
  reply(refusal(request, 503, kOutOfMemory));
} catch (const std::exception& error) {
  log::error("api: {} {} failed: {}", request.method, entry.route.path, error.what());
  reply(refusal(request, 500, "the request failed; the daemon's log says why"));
}

}  // namespace

void HandlerDispatcher::dispatch(const Router::RouteEntry& entry,
                                 const std::shared_ptr<const Request>& request, Reply reply) {
  const bool changes = entry.route.role > Role::reader && entry.route.method != "GET";
  const Reply finish = [request, changes, send = std::move(reply)](Response response) {
    if (changes && response.status < 300) log_change(*request);
    send(std::move(response));
  };
  if (entry.route.pool == HandlerPool::immediate) {
    run_handler(entry, *request, finish);
    return;
  }
  const auto job = [&entry, request, finish] {
    run_handler(entry, *request, finish);
    // Or each worker would keep the small pieces that its largest body was read into.
    if (request->body.size() > kTrimAfterBodyOf) ::malloc_trim(0);
  };
  if (!workers_of(entry.route.pool).submit(job)) {
    finish(refusal(*request, 503, "too many requests of this kind are waiting"));
  }
}

Workers& HandlerDispatcher::workers_of(HandlerPool pool) {
  if (pool == HandlerPool::documents) return documents_;
  return pool == HandlerPool::slow ? slow_ : ordinary_;
}

}  // namespace sipsieve::http
