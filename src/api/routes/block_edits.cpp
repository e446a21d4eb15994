#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::api {
namespace {

using nlohmann::json;

constexpr std::size_t kMaxOrderedAddresses = 1'000'000;

Result<> read_address(const json& value, runtime::BlockOrder& order) {
  if (!value.is_string()) return failure("expected an address or a prefix, as a string");
  const auto prefix = net::parse_prefix(trim(value.get_ref<const std::string&>()));
  if (!prefix) return std::unexpected(prefix.error());
  order.addresses.push_back(*prefix);
  return {};
}

Result<> not_an_address_list() {
  return failure("expected a list of at most {} addresses or prefixes", kMaxOrderedAddresses);
}

Result<> read_duration(const json& value, runtime::BlockOrder& order) {
  if (order.duration) return failure("give either seconds or duration");
  const auto span =
      config::parse_duration(value.is_string() ? value.get<std::string>() : value.dump());
  if (!span) return std::unexpected(span.error());
  if (*span < 1ms) return failure("expected more than 0; leave it out for a block with no end");
  order.duration = *span;
  return {};
}

Result<> read_order_member(const std::string& name, const json& value, runtime::BlockOrder& order) {
  if (name == "address") return read_address(value, order);
  if (name == "addresses") return value.is_array() ? Result<>{} : not_an_address_list();
  if (name == "seconds" || name == "duration") return read_duration(value, order);
  if (name == "reason") {
    if (!value.is_string()) return failure("expected a string");
    order.reason = value.get<std::string>();
    return {};
  }
  if (name == "skip_trusted") {
    if (!value.is_boolean()) return failure("expected true or false");
    order.skip_trusted = value.get<bool>();
    return {};
  }
  // A misspelt duration would block for ever, and a port that was passed over would block others.
  return failure("unknown; expected address, addresses, seconds, duration, reason or skip_trusted");
}

Checked<runtime::BlockOrder> parse_block_order(const Request& request) {
  runtime::BlockOrder order{.by = request.caller.name};
  // One allocation, since growing would hold the list twice.
  const auto commas = static_cast<std::size_t>(std::ranges::count(request.body, ','));
  order.addresses.reserve(std::min(commas, kMaxOrderedAddresses) + 1);
  const auto take_entry = [&order](const json& entry) -> Result<> {
    if (order.addresses.size() == kMaxOrderedAddresses) return not_an_address_list();
    const auto read = read_address(entry, order);
    return read ? read : failure("entry {}: {}", order.addresses.size() + 1, read.error());
  };
  const auto data = http::body_data(request, {"addresses", take_entry});
  if (!data) return std::unexpected(data.error());
  for (const auto& [name, value] : data->items()) {
    if (value.is_null()) continue;
    if (const auto read = read_order_member(name, value, order); !read) {
      return invalid(request, printable(name, 60), read.error());
    }
  }
  if (order.addresses.empty() && !data->contains("addresses")) {
    return invalid(request, "address", "expected an address or a prefix");
  }
  return order;
}

Checked<Response> add_blocks(const RouteParts& parts, const Request& request) {
  auto order = parse_block_order(request);
  if (!order) return std::unexpected(order.error());
  auto receipt = parts.manual.add(std::move(*order), Clock::now());
  if (!receipt) {
    const auto& [kind, message] = receipt.error();
    if (kind == runtime::BlockRefusal::Kind::trusted) return invalid(request, "address", message);
    return http::refusal(request, kind == runtime::BlockRefusal::Kind::full ? 409 : 503, message);
  }
  Json data{{"added", receipt->added.size()},
            {"merged", receipt->merged},
            {"skipped", Json::array()},
            {"skipped_count", receipt->skipped_count},
            {"warning", nullptr}};
  for (const auto& [address, reason] : receipt->skipped) {
    data["skipped"].push_back({{"address", net::to_string(address)}, {"reason", reason}});
  }
  if (!receipt->warning.empty()) data["warning"] = receipt->warning;
  receipt->added.insert(receipt->added.end(), receipt->kept.begin(), receipt->kept.end());
  data["blocks"] = some_blocks_json(parts, receipt->added);
  return http::success(request, data);
}

Checked<Response> lift_blocks(const RouteParts& parts, const Request& request) {
  std::string text{request.query_value("address").value_or("")};
  if (!request.param("address").empty()) text = request.param("address");
  if (!request.param("length").empty()) text += fmt::format("/{}", request.param("length"));
  auto order = runtime::parse_unblock_order(text);
  if (!order) return invalid(request, "address", order.error());
  order->account = request.caller.account;
  order->by = request.caller.name;

  const auto lifted = parts.unblocker.unblock(*order, Clock::now());
  if (!lifted) return http::refusal(request, 503, lifted.error());
  const auto remaining = parts.index.all(
      {.address = order->addresses, .port = order->port, .account = order->account}, Clock::now());
  Json data{{"lifted", *lifted}};
  data["remaining"] = some_blocks_json(parts, remaining);
  return http::success(request, data);
}

}  // namespace

void add_block_edit_routes(const RouteParts& parts) {
  for (const char* method : {"PUT", "POST"}) {
    add_route(parts,
              {.method = method,
               .path = "/v2/blocks",
               .bulk = true,
               .endpoint = "blocks",
               .summary = "Block addresses or prefixes by hand",
               .request_schema = "BlockRequest",
               .response_schema = "BlocksAdded"},
              add_blocks);
  }
  Route lift{.method = "DELETE",
             .path = "/v2/blocks",
             .reach = Reach::filtered,
             .endpoint = "blocks",
             .summary = "Lift the blocks of an address, prefix or endpoint",
             .query = {{"address", "An address, prefix or address:port"}},
             .response_schema = "BlocksLifted"};
  add_route(parts, lift, lift_blocks);
  lift.query.clear();
  for (const char* path : {"/v2/blocks/{address}", "/v2/blocks/{address}/{length}"}) {
    lift.path = path;
    add_route(parts, lift, lift_blocks);
  }
}

}  // namespace sipsieve::api
