#pragma once

#include <cstddef>
#include <memory_resource>
#include <span>
#include <vector>

#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::config {
class Snapshot;
}

namespace sipsieve::policy {

// Deliveries that wait to be judged, with copies of their payloads. Reading them needs none
// of the engine's state, so another thread may do it.
class alignas(64) MessageBatch {
 public:
  // As many as are best read together, while their payloads are in the first cache.
  static constexpr std::size_t kRun = 16;

  MessageBatch(std::size_t size, const Ids& ids,
               std::pmr::memory_resource* memory = std::pmr::get_default_resource());

  // Requires !full().
  void add(const net::Delivery& delivery);
  // Reads what was added since the last call.
  void read(const config::Snapshot& snapshot);
  std::size_t unread() const { return size_ - read_; }
  bool full() const { return size_ == messages_.size() || used_ >= most_used_; }
  void clear() { size_ = read_ = used_ = 0; }
  std::span<const ParsedMessage> messages() const { return {messages_.data(), read_}; }

 private:
  void read_run(std::span<ParsedMessage> run, const config::Snapshot& snapshot) const;

  Ids ids_;
  std::pmr::vector<ParsedMessage> messages_;
  std::size_t size_ = 0;
  std::size_t read_ = 0;
  std::size_t most_used_;
  std::pmr::vector<char> payloads_;
  std::size_t used_ = 0;
  std::vector<char> outsize_;  // a last payload for which there was no room
};

}  // namespace sipsieve::policy
