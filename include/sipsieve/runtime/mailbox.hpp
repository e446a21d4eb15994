#pragma once

#include <functional>
#include <future>
#include <mutex>
#include <type_traits>
#include <utility>
#include <vector>

#include "sipsieve/base/wakeup.hpp"

namespace sipsieve::runtime {

// Lets any thread run a short call on the capture thread, which owns the engine. The caller waits,
// so the queue holds at most one call for each thread; the capture thread never does.
class Mailbox {
 public:
  template <typename Function>
  std::invoke_result_t<Function> call(Function function) {
    std::packaged_task<std::invoke_result_t<Function>()> task{std::move(function)};
    auto result = task.get_future();
    post(std::move(task));
    return result.get();
  }

  // Between these two, calls wait for serve(). At other times each runs on its caller's thread,
  // one at a time.
  void open();
  void close();

  // Readable while calls wait.
  int fd() const { return wakeup_.fd(); }
  void serve();

 private:
  using Call = std::move_only_function<void()>;

  void post(Call call);

  std::mutex mutex_;
  bool open_ = false;
  std::vector<Call> waiting_;
  std::vector<Call> serving_;
  Wakeup wakeup_;
};

}  // namespace sipsieve::runtime
