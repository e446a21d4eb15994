#pragma once

#include <utility>

#include "sipsieve/config/settings.hpp"
#include "sipsieve/net/prefix_set.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::policy {

// The addresses that are never counted.
class Trust {
 public:
  // The settings must outlive the next call.
  explicit Trust(const config::Settings& settings) : settings_(&settings) {}
  void configure(const config::Settings& settings) { settings_ = &settings; }
  void set_local_addresses(net::PrefixSet addresses) { local_ = std::move(addresses); }

  bool contains(const net::Address& address) const {
    return settings_->trusted.contains(address) ||
           (settings_->trust_local && (address.is_loopback() || local_.contains(address)));
  }
  // The kernel accepts a trusted host before it looks at the block of the prefix around it.
  bool contains_all(const net::Prefix& prefix) const {
    return contains(prefix.first) && contains(prefix.last());
  }
  bool overlaps(const net::Prefix& prefix) const {
    return static_cast<bool>(settings_->trusted.find_overlap(prefix));
  }

 private:
  const config::Settings* settings_;
  net::PrefixSet local_;
};

}  // namespace sipsieve::policy
