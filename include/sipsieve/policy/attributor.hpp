#pragma once

#include <memory>
#include <vector>

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// How the engine would count one delivery. Valid until the next is read.
struct Attributed {
  const ParsedMessage& parsed;
  bool verified = false;  // its endpoint
  // The rest is of an inbound request.
  config::Counter counter = config::Counter::total_packets;
  bool own = false;       // it does not count for `source`
  std::string_view user;  // these two are empty where it counts for no device
  std::string_view realm;
};

// The engine's reading of deliveries without its limits, for measuring traffic as it would count
// it.
class Attributor {
 public:
  // Follows this many verified endpoints. The snapshot must outlive the next configure().
  Attributor(const config::Snapshot& snapshot, std::size_t endpoints);
  ~Attributor();
  void configure(const config::Snapshot& snapshot);

  Attributed read(const net::Delivery& delivery);
  std::vector<Registration> registrations() const;
  bool overflowed() const;

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::policy
