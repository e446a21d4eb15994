#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <thread>
#include <vector>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/suggest/peaks.hpp"

namespace sipsieve::suggest {

// A Meter for live traffic, on a thread of its own. The capture thread only copies the start of
// each message, up to a rate that bounds what a flood can cost.
class LivePeakMeter final : public net::Receiver {
 public:
  static constexpr std::uint32_t kMostPerSecond = 20'000;
  static constexpr std::uint32_t kMostPerAddress = 2'000;

  LivePeakMeter(config::SnapshotPtr snapshot, PeakCaps caps);

  // For the capture thread alone. Never waits or allocates.
  void receive(const net::Delivery& delivery) override {
    if (delivery.at >= second_ends_) begin_second(delivery.at);
    const net::Address& address = delivery.peer.address;
    std::uint32_t& taken = taken_from_[hasher_(address.high, address.low) % taken_from_.size()];
    if (taken < kMostPerAddress && taken_ < kMostPerSecond && enqueue(delivery)) {
      ++taken;
      ++taken_;
    } else {
      skipped_.store(skipped_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    }
  }

  // For any other thread.
  void configure(config::SnapshotPtr snapshot, PeakCaps caps);
  PeakReport report();

 private:
  struct Copy {
    net::Delivery delivery;
    std::uint64_t start = 0;  // of its payload, among all the bytes that were ever queued
  };

  void begin_second(Instant now);
  bool enqueue(const net::Delivery& delivery);
  void drain();  // with mutex_ held

  Hasher hasher_ = Hasher::random();
  Instant second_ends_ = Instant::min();
  std::uint32_t taken_ = 0;
  std::array<std::uint32_t, 1024> taken_from_{};
  std::atomic<std::uint64_t> skipped_ = 0;

  std::vector<Copy> ring_;
  std::vector<char> payloads_;  // a ring too
  std::uint64_t payloads_end_ = 0;
  std::atomic<std::uint64_t> written_ = 0;
  std::atomic<std::uint64_t> read_ = 0;

  std::mutex mutex_;
  PeakMeter meter_;
  std::jthread worker_;
};

}  // namespace sipsieve::suggest
