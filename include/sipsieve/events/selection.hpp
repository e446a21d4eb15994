#pragma once

#include <array>
#include <cstdint>
#include <expected>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/net/address.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::events {

// Which events somebody wants to see. The command, the history and the stream all go by it.
class EventSelection {
 public:
  struct Criterion {
    const char* name;  // of the query parameter
    const char* meaning;
  };
  static constexpr std::array<Criterion, 6> kCriteria{{
      {"account", "Only this account's"},
      {"realm", "Only this realm's"},
      {"device", "Only those of this user@realm, or of this user in any realm"},
      {"address", "Only those that overlap this address, prefix or address:port"},
      {"cause", "Only those of blocks with one of these causes, separated by commas"},
      {"type", "Only those of these types, separated by commas"},
  }};

  struct Mistake {
    std::string criterion;
    std::string message;
  };

  // Other names, and empty values, are passed over.
  static std::expected<EventSelection, Mistake> parse(
      const std::map<std::string, std::string>& criteria);

  bool takes_all() const { return *this == EventSelection{}; }
  // `event` is in its public form.
  bool takes(const nlohmann::json& event) const;
  // A quick test, which is false only where takes() would be.
  bool may_take(const std::string& type, const std::optional<policy::Block>& block) const;

  bool operator==(const EventSelection&) const = default;

 private:
  bool takes_address(const nlohmann::json& event) const;

  std::string account_;
  std::string realm_;
  std::string device_;
  std::optional<net::Prefix> address_;
  std::optional<std::uint16_t> port_;
  std::vector<std::string> causes_;
  std::vector<std::string> types_;
};

}  // namespace sipsieve::events
