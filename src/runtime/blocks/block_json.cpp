#include "sipsieve/runtime/blocks/block_json.hpp"

#include <nlohmann/json.hpp>

namespace sipsieve::runtime {

using nlohmann::json;

json seconds_json(Duration span) {
  const auto milliseconds = std::chrono::round<std::chrono::milliseconds>(span).count();
  if (milliseconds % 1000 == 0) return milliseconds / 1000;
  return static_cast<double>(milliseconds) / 1000;
}

json WallClock::to_json(Instant instant) const {
  return instant == kNever ? json() : seconds_json(instant.time_since_epoch() + offset_);
}

json to_json(const policy::Block& block, std::uint64_t dropped) {
  json form;
  write_target(block.target, form);
  write_details(block, form);
  form["dropped"] = dropped;
  return form;
}

json to_json(const policy::NameAttack& attack) {
  return {{"device", attack.device},
          {"realm", attack.realm},
          {"account", attack.account.empty() ? json() : json(attack.account)},
          {"addresses", attack.addresses}};
}

void write_target(const policy::Target& target, json& form) {
  form["address"] = net::to_string(target.address);
  form["port"] = target.is_endpoint() ? json(target.port) : json();
  form["transport"] = target.transport ? json(net::to_string(*target.transport)) : json();
}

void write_details(const policy::Block& block, json& form) {
  const auto text = [](const std::string& value) { return value.empty() ? json() : json(value); };
  form["drops"] = to_string(block.drops);
  form["seconds"] = block.expires == kNever ? json() : seconds_json(block.expires - block.since);
  form["cause"] = to_string(block.cause);
  form["standing"] =
      block.cause == policy::Cause::manual ? json() : json(to_string(block.standing));
  form["held"] = block.held;
  form["scope"] = text(scope_name(block.limit));
  form["key"] = text(block.key);
  form["limit"] = text(limit_name(block.limit));
  form["allowed"] = block.allowed ? json(*block.allowed) : json();
  form["device"] = text(block.device);
  form["realm"] = text(block.realm);
  form["account"] = text(block.account);
  form["first_line"] = text(block.first_line);
  form["user_agent"] = text(block.user_agent);
  form["reason"] = text(block.reason);
  form["node"] = text(block.node);
}

}  // namespace sipsieve::runtime
