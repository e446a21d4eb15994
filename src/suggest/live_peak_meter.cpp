#include "sipsieve/suggest/live_peak_meter.hpp"

#include <pthread.h>

#include <algorithm>
#include <condition_variable>

namespace sipsieve::suggest {
namespace {

// Holds a tenth of a second at the highest rate, and a burst of all that one address may send.
constexpr std::size_t kRingSize = 2048;
constexpr std::size_t kPayloadBytes = std::size_t{3} << 19;
constexpr std::size_t kHeadBytes = 2000;
constexpr Duration kDrainEvery = 50ms;

}  // namespace

LivePeakMeter::LivePeakMeter(config::SnapshotPtr snapshot, PeakCaps caps)
    : ring_(kRingSize),
      payloads_(kPayloadBytes),
      meter_(std::move(snapshot), caps),
      worker_([this](const std::stop_token& stop) {
        ::pthread_setname_np(::pthread_self(), "peaks");
        std::condition_variable_any stopping;
        std::unique_lock lock{mutex_};
        while (!stopping.wait_for(lock, stop, kDrainEvery, [&] { return stop.stop_requested(); })) {
          drain();
        }
      }) {}

void LivePeakMeter::configure(config::SnapshotPtr snapshot, PeakCaps caps) {
  const std::scoped_lock lock{mutex_};
  meter_.configure(std::move(snapshot), caps);
}

PeakReport LivePeakMeter::report() {
  const std::scoped_lock lock{mutex_};
  drain();
  PeakReport found = meter_.report();
  found.skipped = skipped_.load(std::memory_order_relaxed);
  return found;
}

void LivePeakMeter::begin_second(Instant now) {
  second_ends_ = now + 1s;
  taken_ = 0;
  taken_from_.fill(0);
}

bool LivePeakMeter::enqueue(const net::Delivery& delivery) {
  const std::uint64_t at = written_.load(std::memory_order_relaxed);
  const std::uint64_t oldest = read_.load(std::memory_order_acquire);
  if (at - oldest == kRingSize) return false;
  const std::size_t size = std::min(delivery.payload.size(), kHeadBytes);
  const std::size_t to_the_end = kPayloadBytes - payloads_end_ % kPayloadBytes;
  const std::uint64_t start = payloads_end_ + (size > to_the_end ? to_the_end : 0);
  if (oldest != at && start + size - ring_[oldest % kRingSize].start > kPayloadBytes) return false;
  payloads_end_ = start + size;

  char* const head = &payloads_[start % kPayloadBytes];
  Copy& copy = ring_[at % kRingSize] = {delivery, start};
  copy.delivery.payload = {head, delivery.payload.copy(head, size)};
  written_.store(at + 1, std::memory_order_release);
  return true;
}

void LivePeakMeter::drain() {
  const std::uint64_t end = written_.load(std::memory_order_acquire);
  for (std::uint64_t at = read_.load(std::memory_order_relaxed); at != end; ++at) {
    meter_.receive(ring_[at % kRingSize].delivery);
    read_.store(at + 1, std::memory_order_release);
  }
}

}  // namespace sipsieve::suggest
