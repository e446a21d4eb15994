#pragma once

#include <condition_variable>
#include <cstddef>
#include <memory_resource>
#include <mutex>
#include <thread>
#include <vector>

#include "sipsieve/base/slab.hpp"
#include "sipsieve/policy/engine.hpp"
#include "sipsieve/policy/message_batch.hpp"

namespace sipsieve::cli {

// Reads deliveries on the caller's thread while the engine judges earlier ones on another. From the
// first delivery until it is destroyed, which waits for the last, nothing else may use the engine.
class EngineThread final : public net::Receiver {
 public:
  EngineThread(policy::Engine& engine, const config::Snapshot& snapshot);
  ~EngineThread() override;

  void receive(const net::Delivery& delivery) override;

 private:
  static constexpr std::size_t kRingBytes = std::size_t{4} << 20;

  void hand_over();
  void run(policy::Engine& engine);

  const config::Snapshot& snapshot_;
  Pages pages_{kRingBytes};  // huge ones, which are quicker to get and to go round
  std::pmr::monotonic_buffer_resource memory_{pages_.as<char>(), kRingBytes};
  std::vector<policy::MessageBatch> batches_;  // a ring
  policy::MessageBatch* filling_ = nullptr;
  bool reads_here_ = false;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t filled_ = 0;
  std::size_t judged_ = 0;
  bool ended_ = false;
  std::jthread thread_;
};

}  // namespace sipsieve::cli
