#include "sipsieve/runtime/mailbox.hpp"

namespace sipsieve::runtime {

void Mailbox::open() {
  const std::scoped_lock lock{mutex_};
  open_ = true;
}

void Mailbox::close() {
  const std::scoped_lock lock{mutex_};
  open_ = false;
  for (Call& call : waiting_) call();
  waiting_.clear();
}

void Mailbox::post(Call call) {
  {
    const std::scoped_lock lock{mutex_};
    if (!open_) return call();
    waiting_.push_back(std::move(call));
  }
  wakeup_.raise();
}

void Mailbox::serve() {
  {
    // If a caller holds the lock, fd() stays readable and the next round tries again.
    const std::unique_lock lock{mutex_, std::try_to_lock};
    if (!lock) return;
    wakeup_.clear();
    serving_.swap(waiting_);
  }
  for (Call& call : serving_) call();
  serving_.clear();
}

}  // namespace sipsieve::runtime
