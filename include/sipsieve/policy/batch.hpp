#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "sipsieve/policy/arrival.hpp"
#include "sipsieve/policy/names.hpp"

namespace sipsieve::config {
class Snapshot;
}

namespace sipsieve::policy {

// Deliveries that have been read and wait to be judged, with copies of their payloads. Reading
// needs none of the engine's state, so another thread may do it.
class alignas(64) Batch {
 public:
  Batch(std::size_t size, const Ids& ids);

  // Requires !full().
  void add(const net::Delivery& delivery, const config::Snapshot& snapshot);
  bool full() const { return size_ == arrivals_.size() || used_ >= most_used_; }
  void clear() { size_ = used_ = 0; }
  std::span<const Arrival> arrivals() const { return {arrivals_.data(), size_}; }

 private:
  void read(Arrival& arrival, const config::Snapshot& snapshot) const;

  Ids ids_;
  std::vector<Arrival> arrivals_;
  std::size_t size_ = 0;
  std::size_t most_used_;
  std::vector<char> payloads_;
  std::size_t used_ = 0;
  std::vector<char> outsize_;  // a last payload for which there was no room
};

}  // namespace sipsieve::policy
