#include "cli/engine_thread.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kBatchesInRing = 8;
constexpr std::size_t kDeliveriesInBatch = 256;
// Waking a thread is slow, so one that had to wait is woken for several batches.
constexpr std::size_t kBatchesToWake = kBatchesInRing / 2;

}  // namespace

EngineThread::EngineThread(policy::Engine& engine, const config::Snapshot& snapshot)
    : snapshot_(snapshot) {
  batches_.reserve(kBatchesInRing);
  while (batches_.size() < kBatchesInRing) {
    batches_.push_back(engine.make_batch(kDeliveriesInBatch, memory_));
  }
  filling_ = batches_.data();
  thread_ = std::jthread{[this, &engine] { run(engine); }};
}

EngineThread::~EngineThread() {
  const std::scoped_lock lock{mutex_};
  ++filled_;
  ended_ = true;
  changed_.notify_one();
}

void EngineThread::receive(const net::Delivery& delivery) {
  filling_->add(delivery);
  if (reads_here_ && filling_->unread() == policy::MessageBatch::kRun) filling_->read(snapshot_);
  if (filling_->full()) hand_over();
}

void EngineThread::hand_over() {
  std::unique_lock lock{mutex_};
  if (++filled_ - judged_ >= kBatchesToWake) changed_.notify_one();
  changed_.wait(lock, [this] { return filled_ - judged_ < kBatchesInRing; });
  filling_ = &batches_[filled_ % kBatchesInRing];
  filling_->clear();
  // Whichever thread has time reads the text. Which one that is depends on the traffic.
  reads_here_ = filled_ - judged_ >= kBatchesToWake - 1;
}

void EngineThread::run(policy::Engine& engine) {
  std::unique_lock lock{mutex_};
  while (true) {
    changed_.wait(lock, [this] { return judged_ < filled_ || ended_; });
    if (judged_ == filled_) return;
    policy::MessageBatch& batch = batches_[judged_ % kBatchesInRing];
    lock.unlock();
    engine.receive(batch);
    lock.lock();
    if (filled_ - ++judged_ <= kBatchesInRing - kBatchesToWake) changed_.notify_one();
  }
}

}  // namespace sipsieve::cli
