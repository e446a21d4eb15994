#include <algorithm>
#include <limits>
#include <nlohmann/json.hpp>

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

Checked<Response> list_blocks(const RouteParts& parts, const Request& request) {
  const auto filter = parse_block_filter(request);
  if (!filter) return std::unexpected(filter.error());
  auto size = http::query_number(request, "page_size", 50, 1, 10'000);
  if (!size) return std::unexpected(size.error());
  if (request.query_value("paginate") == "false") size = std::numeric_limits<std::size_t>::max();
  std::optional<firewall::BlockKey> start;
  if (const auto text = request.query_value("start_key"); text && !text->empty()) {
    start = runtime::parse_block_key(*text);
    if (!start) return invalid(request, "start_key", "expected the next_start_key of a page");
  }

  parts.recorder.settle();
  const runtime::BlockPage page = parts.index.page(*filter, Clock::now(), start, *size);
  std::string data = "[";
  describe_blocks(parts, page.blocks, [&](const runtime::IndexedBlock&, const json& form) {
    if (data.size() > 1) data += ',';
    data += form.dump();
  });
  data += ']';
  return http::page_of_text(request, data, page.blocks.size(), page.total,
                            page.next ? runtime::to_string(*page.next) : "");
}

}  // namespace

Checked<runtime::BlockFilter> parse_block_filter(const Request& request) {
  const auto value = [&](std::string_view name) { return request.query_value(name).value_or(""); };
  runtime::BlockFilter filter{.account = std::string{value("account")},
                              .realm = printable(sip::normal_realm(value("realm"))),
                              .device = normal_device(value("device")),
                              .search = std::string{trim(value("search"))}};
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
  query.insert(query.end(), {{"cause", "Only those with this cause"},
                             {"search", "Only those with this text anywhere, in any letter case"},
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
