#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/config/failures.hpp"
#include "sipsieve/config/limits.hpp"
#include "sipsieve/net/address.hpp"
#include "sipsieve/sip/identity.hpp"

namespace sipsieve::config {

// What one section of one document says itself, by limit_index.
struct StoredLimits {
  Limits values;
  std::array<std::uint32_t, kLimitCount> lines{};  // 0: the key is not set

  bool has(std::size_t index) const { return lines[index] != 0; }
  // Its own keys, and the rest from `fallback`.
  Limits over(Limits fallback) const;
};

class Pattern;

class AccessList {
 public:
  enum class Order : std::uint8_t { allow_deny, deny_allow };  // an allow list, a deny list

  // As the document has it.
  struct Stored {
    std::optional<Order> order;  // there whenever `cidrs` is
    std::optional<std::vector<std::string>> cidrs;
    std::optional<std::string> user_agent;
  };

  // With the last two members of `stored` compiled; `user_agent` may be null.
  AccessList(Stored stored, std::vector<net::Prefix> cidrs,
             std::shared_ptr<const Pattern> user_agent);

  const Stored& stored() const;
  bool admits(net::Address address) const;
  bool checks_user_agent() const;
  bool admits_user_agent(std::string_view user_agent) const;  // empty where there is no header

 private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

inline constexpr int kDefaultTier = 1;

struct Device {
  std::string username;
  Limits limits;            // in force
  int tier = kDefaultTier;  // in force once verified
  std::optional<AccessList> access_list;

  std::string id;
  std::string name;  // a label for people
  std::vector<net::Prefix> addresses;
  std::vector<std::string> hosts;  // the names in `addresses`
  StoredLimits stored;
  StoredLimits tenant;  // holds only where it is tighter than what the operator set
  std::optional<int> stored_tier;
  std::uint32_t line = 0;
};

struct Account {
  // The one with this very username, or else the first that has it in another letter case.
  const Device* find_device(std::string_view username) const;  // allocates nothing
  const Device* find_device_by_id(std::string_view device_id) const;
  void index_usernames();  // once `devices` is complete

  std::string id;
  Limits account_limits;    // in force
  Limits device_limits;     // in force for a user with no Device
  int tier = kDefaultTier;  // the same
  std::optional<AccessList> access_list;
  std::optional<FailureLimits> failures;  // in force, where this document has the section
  std::vector<Device> devices;            // sorted by id
  // The hash of each username above its place in `devices`, sorted.
  std::vector<std::uint64_t> username_index;

  std::string name;                 // a label for people
  std::vector<std::string> realms;  // as sip::normal_realm gives them
  StoredLimits stored_account;
  StoredLimits stored_device;
  StoredLimits tenant_account;
  StoredLimits tenant_device;
  Limits account_ceiling;  // what would be in force if the tenant set nothing
  Limits device_ceiling;
  std::optional<StoredFailures> stored_failures;
  std::optional<int> stored_tier;
  std::uint32_t realms_line = 0;
};

using sip::normal_realm;

}  // namespace sipsieve::config
