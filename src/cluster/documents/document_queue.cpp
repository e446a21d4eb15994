#include "cluster/documents/document_queue.hpp"

#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cluster {
namespace {

std::size_t bytes_of(const SharedDocument& document) {
  constexpr std::size_t kOverhead = 512;
  return kOverhead + document.history.bytes() + (document.text ? document.text->size() : 0);
}

}  // namespace

bool DocumentQueue::add(SharedDocument document) {
  const std::scoped_lock lock{mutex_};
  const auto held = entries_.find(document.name);
  if (held != entries_.end() && !supersedes(document, *held->second.document)) return true;
  const std::size_t freed = held != entries_.end() ? bytes_of(*held->second.document) : 0;
  const std::size_t bytes = bytes_ - freed + bytes_of(document);
  if (bytes > max_bytes_) return false;
  bytes_ = bytes;
  QueuedDocument& entry = entries_[document.name];
  entry.document = std::make_shared<const SharedDocument>(std::move(document));
  entry.due = has_news_ = true;
  filled_.notify_one();
  return true;
}

void DocumentQueue::wait(Duration max_wait, const std::stop_token& stop) {
  std::unique_lock lock{mutex_};
  filled_.wait_for(lock, stop, max_wait, [this] { return has_news_; });
}

void DocumentQueue::work(Instant now, const std::stop_token& stop) {
  bool retry = now >= retry_at_;
  if (retry) retry_at_ = now + 10s;
  do {
    const std::scoped_lock lock{mutex_};
    for (auto& [name, entry] : entries_) entry.due = entry.due || retry;
    has_news_ = false;
    retry = true;
  } while (take_due(stop));
}

// True if any was taken.
bool DocumentQueue::take_due(const std::stop_token& stop) {
  std::vector<std::shared_ptr<const SharedDocument>> due;
  {
    const std::scoped_lock lock{mutex_};
    for (const auto& [name, entry] : entries_) {
      if (entry.due) due.push_back(entry.document);
    }
  }
  bool any = false;
  for (const auto& document : due) {
    if (stop.stop_requested()) return false;
    const Result<> taken = documents_.take(*document);
    conclude(*document, taken);
    any = any || taken.has_value();
  }
  return any;
}

void DocumentQueue::conclude(const SharedDocument& document, const Result<>& taken) {
  std::unique_lock lock{mutex_};
  QueuedDocument& entry = entries_.at(document.name);
  if (entry.document.get() != &document) return;  // a later one has come
  if (taken) {
    bytes_ -= bytes_of(document);
    entries_.erase(document.name);
    return;
  }
  entry.due = false;
  const std::string fault = printable(taken.error(), 500);
  if (entry.fault == fault) return;
  entry.fault = fault;
  lock.unlock();
  log::warning("another node's document is not in force here: {}", fault);
}

std::vector<std::string> DocumentQueue::faults() const {
  constexpr std::size_t kMostFaults = 10;
  const std::scoped_lock lock{mutex_};
  std::vector<std::string> lines;
  for (const auto& [name, entry] : entries_) {
    if (!entry.fault.empty() && lines.size() < kMostFaults) lines.push_back(entry.fault);
  }
  return lines;
}

}  // namespace sipsieve::cluster
