#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace sipsieve::http {

// A few threads behind one capped queue. Its end waits for the jobs that run and drops the rest.
class Workers {
 public:
  static constexpr std::size_t kMaxQueued = 1024;

  Workers(const char* name, std::size_t threads);

  // False when the queue is full.
  bool submit(std::function<void()> job);

 private:
  void work(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any ready_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::jthread> threads_;  // last, so that they end first
};

}  // namespace sipsieve::http
