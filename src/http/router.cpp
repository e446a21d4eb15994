#include "sipsieve/http/router.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/base/percent.hpp"
#include "sipsieve/http/path.hpp"

namespace sipsieve::http {
namespace {

bool segment_fits(const std::string& pattern, const std::string& segment) {
  return placeholder_name(pattern).empty() ? pattern == segment : !segment.empty();
}

}  // namespace

std::optional<std::vector<std::string>> split_path(std::string_view path) {
  if (!path.starts_with('/')) return std::nullopt;
  std::vector<std::string> segments;
  while (path.size() > 1) {
    const std::string_view raw = path.substr(1, path.find('/', 1) - 1);
    auto segment = percent_decode(raw);
    if (!segment) return std::nullopt;
    segments.push_back(std::move(*segment));
    path.remove_prefix(raw.size() + 1);
  }
  return segments;
}

void Router::add(Route route, Handler handler) {
  add_deferred(std::move(route),
               [handle = std::move(handler)](const Request& request, const Reply& reply) {
                 reply(handle(request));
               });
}

void Router::add_deferred(Route route, DeferredHandler handler) {
  auto segments = split_path(route.path).value();
  entries_.push_back({std::move(route), std::move(handler), std::move(segments)});
}

Router::Match Router::find(std::string_view method, std::string_view path) const {
  Match match;
  const auto segments = split_path(path);
  if (!segments) return match;
  for (const RouteEntry& entry : entries_) {
    if (!std::ranges::equal(entry.segments, *segments, segment_fits)) continue;
    if (entry.route.method != method) {
      match.allowed.emplace_back(entry.route.method);
      continue;
    }
    match.entry = &entry;
    for (std::size_t i = 0; i < segments->size(); ++i) {
      const std::string_view name = placeholder_name(entry.segments[i]);
      if (!name.empty()) match.params.emplace(name, (*segments)[i]);
    }
    break;
  }
  return match;
}

}  // namespace sipsieve::http
