#include <algorithm>
#include <array>
#include <limits>
#include <nlohmann/json.hpp>
#include <utility>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::api {
namespace {

using nlohmann::json;

// As a block has it.
std::string normal_device(std::string_view device) {
  const std::size_t at = device.rfind('@');
  if (at == std::string_view::npos) return printable(device);
  return printable(std::string{device.substr(0, at + 1)} +
                   sip::normal_realm(device.substr(at + 1)));
}

// The kernel's count or, in observe mode, the engine's count of what it would be.
std::vector<std::optional<std::uint64_t>> count_dropped(
    const RouteParts& parts, std::span<const runtime::IndexedBlock> blocks) {
  std::vector<firewall::BlockKey> ids;
  ids.reserve(blocks.size());
  for (const runtime::IndexedBlock& listed : blocks) ids.push_back(listed.key());
  if (parts.config.get()->mode == config::Mode::enforce) return parts.firewall.dropped(ids);

  constexpr std::size_t kSlice = 2048;
  std::vector<std::optional<std::uint64_t>> counts(ids.size());
  for (std::size_t from = 0; from < ids.size(); from += kSlice) {
    parts.engine.call([&](policy::Engine& engine) {
      for (std::size_t i = from; i < std::min(from + kSlice, ids.size()); ++i) {
        if (!ids[i].manual) counts[i] = engine.dropped(ids[i].target, ids[i].drops);
      }
    });
  }
  return counts;
}

Response page_of_blocks(const RouteParts& parts, const Request& request,
                        std::span<const runtime::IndexedBlock> blocks, std::size_t total,
                        const std::string& next) {
  std::string data = "[";
  describe_blocks(parts, blocks, [&](const runtime::IndexedBlock&, const json& form) {
    if (data.size() > 1) data += ',';
    data += form.dump();
  });
  data += ']';
  return http::page_of_text(request, data, blocks.size(), total, next);
}

constexpr std::array<std::string_view, 5> kBlockSortFields{"address", "cause", "since", "expires",
                                                           "dropped"};

// For each of `blocks`, which are in the order of their addresses, a number to sort it by.
std::vector<std::int64_t> block_ranks(const RouteParts& parts, std::string_view field,
                                      std::span<const runtime::IndexedBlock> blocks) {
  std::vector<std::int64_t> ranks;
  ranks.reserve(blocks.size());
  if (field == "dropped") {
    for (const auto& count : count_dropped(parts, blocks)) {
      ranks.push_back(static_cast<std::int64_t>(count.value_or(0)));
    }
    return ranks;
  }
  for (const runtime::IndexedBlock& listed : blocks) {
    const policy::Block& block = *listed.shared;
    if (field == "address") ranks.push_back(std::ssize(ranks));
    if (field == "cause") ranks.push_back(std::to_underlying(block.cause));
    if (field == "since") ranks.push_back(block.since.time_since_epoch().count());
    if (field == "expires") ranks.push_back(block.expires.time_since_epoch().count());
  }
  return ranks;
}

// The index has no such order to go on from, so a start_key is a count of blocks to pass over.
Checked<Response> list_sorted_blocks(const RouteParts& parts, const Request& request,
                                     const runtime::BlockFilter& filter, std::size_t size) {
  const std::string_view sort = request.query_value("sort").value_or("");
  const bool descending = sort.starts_with('-');
  const std::string_view field = sort.substr(descending ? 1 : 0);
  if (std::ranges::find(kBlockSortFields, field) == kBlockSortFields.end()) {
    return invalid(request, "sort",
                   "expected address, cause, since, expires or dropped, after a - for the reverse");
  }
  const auto start =
      http::query_number(request, "start_key", 0, 0, std::numeric_limits<std::int32_t>::max());
  if (!start) return std::unexpected(start.error());

  parts.recorder.settle();
  const auto blocks = parts.index.all(filter, Clock::now());
  std::vector<std::pair<std::int64_t, std::size_t>> order;
  order.reserve(blocks.size());
  for (const std::int64_t rank : block_ranks(parts, field, blocks)) {
    order.emplace_back(descending ? -rank : rank, order.size());
  }
  const std::size_t from = std::min(*start, order.size());
  const std::size_t end = from + std::min(size, order.size() - from);
  std::ranges::partial_sort(order, order.begin() + static_cast<std::ptrdiff_t>(end));
  std::vector<runtime::IndexedBlock> page;
  page.reserve(end - from);
  for (std::size_t i = from; i < end; ++i) page.push_back(blocks[order[i].second]);
  return page_of_blocks(parts, request, page, blocks.size(),
                        end < blocks.size() ? std::to_string(end) : "");
}

Checked<Response> list_blocks(const RouteParts& parts, const Request& request) {
  const auto filter = parse_block_filter(request);
  if (!filter) return std::unexpected(filter.error());
  auto size = http::query_number(request, "page_size", 50, 1, 10'000);
  if (!size) return std::unexpected(size.error());
  if (request.query_value("paginate") == "false") size = std::numeric_limits<std::size_t>::max();
  if (!request.query_value("sort").value_or("").empty()) {
    return list_sorted_blocks(parts, request, *filter, *size);
  }
  std::optional<firewall::BlockKey> start;
  if (const auto text = request.query_value("start_key"); text && !text->empty()) {
    start = runtime::parse_block_key(*text);
    if (!start) return invalid(request, "start_key", "expected the next_start_key of a page");
  }

  parts.recorder.settle();
  const runtime::BlockPage page = parts.index.page(*filter, Clock::now(), start, *size);
  return page_of_blocks(parts, request, page.blocks, page.total,
                        page.next ? runtime::to_string(*page.next) : "");
}

}  // namespace

Checked<runtime::BlockFilter> parse_block_filter(const Request& request) {
  const auto value = [&](std::string_view name) { return request.query_value(name).value_or(""); };
  runtime::BlockFilter filter{.account = std::string{value("account")},
                              .realm = printable(sip::normal_realm(value("realm"))),
                              .device = normal_device(value("device")),
                              .search = std::string{trim(value("search"))},
                              .device_in_any_case = true};
  if (filter.account.empty()) filter.account = request.caller.account;
  if (!request.caller.may_see(filter.account)) {
    return std::unexpected(http::refusal(request, 403, "this token is for another account"));
  }
  if (!value("address").empty()) {
    const auto order = runtime::parse_unblock_order(value("address"));
    if (!order) return invalid(request, "address", order.error());
    filter.address = order->addresses;
    filter.port = order->port;
  }
  if (!value("cause").empty()) {
    filter.cause = policy::parse_cause(value("cause"));
    if (!filter.cause) {
      return invalid(request, "cause",
                     "expected alone, crowd, manual, access_list, rule or failures");
    }
  }
  return filter;
}

std::vector<http::QueryParameter> block_filter_parameters() {
  return {{"account", "Only this account's"},
          {"realm", "Only this realm's"},
          {"device", "Only those of this user@realm"},
          {"address", "Only those that overlap this address, prefix or address:port"}};
}

void describe_blocks(const RouteParts& parts, std::span<const runtime::IndexedBlock> blocks,
                     const std::function<void(const runtime::IndexedBlock&, const json&)>& take) {
  const auto dropped = count_dropped(parts, blocks);
  const runtime::WallClock wall;
  const Instant now = Clock::now();
  json form;  // filled again and again, since making its members is most of the work
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const policy::Block& block = *blocks[i].shared;
    runtime::write_target(blocks[i].target, form);
    form["dropped"] = dropped[i].value_or(0);
    if (i == 0 || blocks[i].shared != blocks[i - 1].shared) {
      runtime::write_details(block, form);
      if (block.node.empty() && !parts.peers.own_name().empty())
        form["node"] = parts.peers.own_name();
      form["since"] = wall.to_json(block.since);
      form["expires"] = wall.to_json(block.expires);
      form["seconds_left"] = block.expires == kNever
                                 ? json()
                                 : runtime::seconds_json(std::max(block.expires, now) - now);
    }
    take(blocks[i], form);
  }
}

json some_blocks_json(const RouteParts& parts, std::span<const runtime::IndexedBlock> blocks) {
  json list = json::array();
  describe_blocks(parts, blocks.first(std::min<std::size_t>(blocks.size(), 100)),
                  [&](const runtime::IndexedBlock&, const json& form) { list.push_back(form); });
  return list;
}

void add_block_routes(const RouteParts& parts) {
  auto query = block_filter_parameters();
  query.insert(query.end(),
               {{"cause", "Only those with this cause"},
                {"search", "Only those with this text anywhere, in any letter case"},
                {"sort", "address, cause, since, expires or dropped; -since is the reverse"},
                {"page_size", "From 1 to 10,000; 50 if absent", "integer"},
                {"start_key", "The next_start_key of the page before"},
                {"paginate", "false gives them all on one page", "boolean"}});
  add_route(parts,
            {.method = "GET",
             .path = "/v2/blocks",
             .role = Role::reader,
             .reach = Reach::filtered,
             .endpoint = "blocks",
             .summary = "List the blocks in force, by address",
             .query = query,
             .response_schema = "BlockList"},
            list_blocks);
}

}  // namespace sipsieve::api
