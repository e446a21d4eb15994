#include "sipsieve/lists/updater.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "lists/list_thread.hpp"

namespace sipsieve::lists {
namespace {

// Calls `done` once every list that was asked has answered, and no more will be asked.
class RefreshRound {
 public:
  explicit RefreshRound(ListUpdater::Refreshed done) : done_(std::move(done)) {}

  void expect() {
    const std::scoped_lock lock{mutex_};
    ++open_;
  }

  void finish(const ListStatus* status) {
    std::unique_lock lock{mutex_};
    if (status != nullptr) statuses_.push_back(*status);
    if (--open_ > 0) return;
    lock.unlock();
    std::ranges::sort(statuses_, {}, &ListStatus::name);
    done_(std::move(statuses_));
  }

 private:
  ListUpdater::Refreshed done_;
  std::mutex mutex_;
  std::size_t open_ = 1;
  std::vector<ListStatus> statuses_;
};

}  // namespace

ListUpdater::ListUpdater(std::filesystem::path folder, Apply apply)
    : folder_(std::move(folder)), apply_(std::move(apply)) {}

ListUpdater::~ListUpdater() { stop(); }

void ListUpdater::stop() {
  decltype(threads_) ending;  // joined after the lock, which they may be waiting for
  const std::scoped_lock lock{mutex_};
  stopped_ = true;
  ending.swap(threads_);
}

void ListUpdater::configure(std::span<const config::ListSettings> lists) {
  const std::scoped_lock lock{mutex_};
  if (stopped_) return;
  std::erase_if(threads_, [&](const auto& entry) {
    const auto& [name, thread] = entry;
    return std::ranges::count(lists, name, &config::ListSettings::name) == 0 &&
           !thread->configure(std::nullopt);
  });
  for (const config::ListSettings& list : lists) {
    auto& thread = threads_[list.name];
    if (!thread || !thread->configure(list)) {
      thread = std::make_shared<ListThread>(list, folder_, apply_);
    }
  }
}

std::vector<std::shared_ptr<ListThread>> ListUpdater::threads() const {
  const std::scoped_lock lock{mutex_};
  std::vector<std::shared_ptr<ListThread>> all;
  all.reserve(threads_.size());
  for (const auto& [name, thread] : threads_) all.push_back(thread);
  return all;
}

void ListUpdater::wait_until_loaded() {
  for (const auto& thread : threads()) thread->wait_until_loaded();
}

void ListUpdater::forget_others() {
  const std::scoped_lock lock{mutex_};
  std::error_code error;
  for (std::filesystem::directory_iterator each{folder_, error}, end; !error && each != end;
       each.increment(error)) {
    const std::string name = each->path().stem();
    if (each->path() == saved_list_file(folder_, name) && !threads_.contains(name)) {
      std::filesystem::remove(each->path(), error);
    }
  }
}

bool ListUpdater::refresh(std::string_view name, Refreshed done) {
  const auto round = std::make_shared<RefreshRound>(std::move(done));
  bool found = name.empty();
  for (const auto& thread : threads()) {
    const auto status = thread->status();
    if (!status || (!name.empty() && status->name != name)) continue;
    round->expect();
    if (thread->refresh([round](const ListStatus& outcome) { round->finish(&outcome); })) {
      found = true;
    } else {
      round->finish(nullptr);
    }
  }
  if (found) round->finish(nullptr);
  return found;
}

std::vector<ListStatus> ListUpdater::statuses() const {
  std::vector<ListStatus> all;
  for (const auto& thread : threads()) {
    if (auto status = thread->status()) all.push_back(std::move(*status));
  }
  return all;
}

}  // namespace sipsieve::lists
