#include "sipsieve/events/selection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "events/member.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/event_types.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::events {
namespace {

template <typename Known>
Result<std::vector<std::string>> parse_choices(std::string_view text, const Known& known) {
  std::vector<std::string> words;
  for (const auto part : text | std::views::split(',')) {
    words.push_back(ascii_lower(trim(std::string_view{part})));
    if (std::ranges::count(known, words.back()) == 0) {
      return failure("\"{}\" is none of {}", printable(words.back(), 60), fmt::join(known, ", "));
    }
  }
  return words;
}

std::vector<std::string_view> all_causes() {
  std::vector<std::string_view> names;
  names.reserve(policy::kCauseCount);
  for (std::size_t i = 0; i < policy::kCauseCount; ++i)
    names.push_back(to_string(static_cast<policy::Cause>(i)));
  return names;
}

// As a block has it.
std::string device_as_recorded(std::string_view device) {
  if (device.starts_with("sip:")) device.remove_prefix(4);
  const std::size_t at = device.rfind('@');
  if (at == std::string_view::npos) return printable(device);
  return printable(std::string{device.substr(0, at + 1)} +
                   sip::normal_realm(device.substr(at + 1)));
}

bool is_device(std::string_view wanted, std::string_view device) {
  return wanted.empty() || equal_ignoring_case(wanted, device) ||
         equal_ignoring_case(wanted, device.substr(0, device.rfind('@')));
}

bool is_among(const std::vector<std::string>& wanted, const std::string& value) {
  return wanted.empty() || std::ranges::count(wanted, value) > 0;
}

}  // namespace

std::expected<EventSelection, EventSelection::Mistake> EventSelection::parse(
    const std::map<std::string, std::string>& criteria) {
  const auto value = [&](const char* name) {
    const auto found = criteria.find(name);
    return found == criteria.end() ? std::string_view{} : trim(found->second);
  };
  EventSelection selection;
  selection.account_ = value("account");
  selection.realm_ = printable(sip::normal_realm(value("realm")));
  selection.device_ = device_as_recorded(value("device"));

  const std::string_view address = value("address");
  if (const auto prefix = net::parse_prefix(address)) {
    selection.address_ = *prefix;
  } else if (const auto endpoint = net::parse_endpoint(address)) {
    selection.address_ = net::Prefix::of(endpoint->address);
    selection.port_ = endpoint->port;
  } else if (!address.empty()) {
    return std::unexpected(
        Mistake{"address", fmt::format("\"{}\" is not ADDRESS, ADDRESS/LENGTH or ADDRESS:PORT",
                                       printable(address, 60))});
  }

  auto causes = parse_choices(value("cause"), all_causes());
  if (!causes) return std::unexpected(Mistake{"cause", causes.error()});
  selection.causes_ = std::move(*causes);
  auto types = parse_choices(value("type"), config::kEventTypes);
  if (!types) return std::unexpected(Mistake{"type", types.error()});
  selection.types_ = std::move(*types);
  return selection;
}

bool EventSelection::takes(const nlohmann::json& event) const {
  return (account_.empty() || account_ == member_text(event, "account")) &&
         (realm_.empty() || realm_ == member_text(event, "realm")) &&
         is_device(device_, member_text(event, "device")) &&
         is_among(causes_, member_text(event, "cause")) &&
         is_among(types_, member_text(event, "event")) && takes_address(event);
}

bool EventSelection::may_take(const std::string& type,
                              const std::optional<policy::Block>& block) const {
  if (!is_among(types_, type)) return false;
  if (!block) return true;
  return (!address_ || block->target.address.overlaps(*address_)) &&
         (realm_.empty() || realm_ == block->realm) && is_device(device_, block->device) &&
         is_among(causes_, std::string{to_string(block->cause)});
}

// The block of a whole address touches each of its ports.
bool EventSelection::takes_address(const nlohmann::json& event) const {
  if (!address_) return true;
  const auto address = net::parse_prefix(member_text(event, "address"));
  const std::string port = member_text(event, "port");
  return address && address->overlaps(*address_) &&
         (!port_ || port.empty() || port == std::to_string(*port_));
}

}  // namespace sipsieve::events
