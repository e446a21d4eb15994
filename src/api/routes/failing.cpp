#include "api/failing.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::api {
namespace {

// A page is found by sorting all before it.
constexpr std::size_t kMostFailingListed = 100'000;

bool passes(const runtime::BlockFilter& filter, const policy::FailingName& name) {
  const std::string_view device = name.device;
  return (!filter.address || filter.address->contains(name.endpoint.address)) &&
         (!filter.port || *filter.port == name.endpoint.port) &&
         (filter.account.empty() || filter.account == name.account) &&
         (filter.device.empty() || equal_ignoring_case(filter.device, device)) &&
         (filter.realm.empty() || filter.realm == device.substr(device.rfind('@') + 1));
}

Checked<Response> page_of_failing(const RouteParts& parts, const Request& request) {
  const auto filter = parse_block_filter(request);
  if (!filter) return std::unexpected(filter.error());
  const auto size = http::query_number(request, "page_size", 50, 1, 10'000);
  if (!size) return std::unexpected(size.error());
  const auto start = http::query_number(request, "start_key", 0, 0, kMostFailingListed - 1);
  if (!start) return std::unexpected(start.error());
  const std::string_view customers = request.query_value("customers").value_or("false");
  if (customers != "true" && customers != "false") {
    return invalid(request, "customers", "expected true or false");
  }

  const std::size_t end = request.query_value("paginate") == "false"
                              ? kMostFailingListed
                              : std::min(*start + *size, kMostFailingListed);
  FailingList list =
      list_failing(parts.engine, customers_first, end, [&](const policy::FailingName& name) {
        return passes(*filter, name) && (customers == "false" || is_customer(name));
      });
  const auto skipped = static_cast<std::ptrdiff_t>(std::min(*start, list.first.size()));
  list.first.erase(list.first.begin(), list.first.begin() + skipped);
  const bool more = end < std::min(list.total, kMostFailingListed);
  return http::page(request, failing_json(list.first), list.total, more ? std::to_string(end) : "");
}

}  // namespace

void add_failing_route(const RouteParts& parts) {
  auto query = block_filter_parameters();
  query.insert(query.end(), {{"customers", "true gives only customers' phones", "boolean"},
                             {"page_size", "From 1 to 10,000; 50 if absent", "integer"},
                             {"start_key", "The next_start_key of the page before"},
                             {"paginate", "false gives up to 100,000 on one page", "boolean"}});
  add_route(parts,
            {.method = "GET",
             .path = "/v2/failing",
             .role = Role::reader,
             .reach = Reach::filtered,
             .endpoint = "failing",
             .summary = "List the names that keep failing at each address, customers first",
             .query = query,
             .response_schema = "FailingList"},
            page_of_failing);
}

}  // namespace sipsieve::api
