#include "sipsieve/store/store.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "sipsieve/base/log.hpp"
#include "sipsieve/base/wakeup.hpp"
#include "store/database.hpp"
#include "store/folder.hpp"

namespace sipsieve::store {
namespace {

constexpr Duration kWriteEvery = 250ms;
constexpr Duration kRetryEvery = 1s;
constexpr Duration kClearEvery = 1min;
constexpr Duration kClockStep = 1s;

bool wall_clock_stepped(const Clocks& from, const Clocks& to) {
  return std::chrono::abs((to.wall - from.wall) - (to.monotonic - from.monotonic)) > kClockStep;
}

}  // namespace

// Holds the changes that wait, and writes them from a thread of its own.
class Store::Impl {
 public:
  Impl(StoreOptions options, std::filesystem::path file, Fd lock)
      : options_(std::move(options)),
        file_(std::move(file)),
        lock_(std::move(lock)),
        forget_after_(options_.forget_after),
        backlog_(options_.max_pending) {}

  Result<> start() {
    auto loaded = load();
    if (!loaded && loaded.error().kind == Fault::Kind::damaged) {
      if (auto aside = give_up_file(loaded.error()); !aside) return aside;
      loaded = load();
    }
    if (!loaded && loaded.error().kind != Fault::Kind::passing) {
      return failure("cannot use {}: {}", file_.string(), loaded.error().message);
    }
    if (loaded) state_ = std::move(*loaded);
    if (!loaded) note_failure(loaded.error());
    thread_ = std::jthread{[this](const std::stop_token& stop) { run(stop); }};
    return {};
  }

 private:
  friend class Store;

  template <typename Change>
  void change(Change make) {
    const std::scoped_lock lock{mutex_};
    if (!make()) ++stats_.overflows;
    if (pressed()) wake_.notify_one();
  }

  bool pressed() const { return stats_.healthy && backlog_.size() > options_.max_pending / 8; }

  void run(const std::stop_token& stop) {
    name_thread("store");
    for (bool last = false; !last;) {
      std::unique_lock lock{mutex_};
      wake_.wait_for(lock, stop, stats_.healthy ? kWriteEvery : kRetryEvery,
                     [&] { return pressed(); });
      last = stop.stop_requested();
      const bool waiting = backlog_.size() > 0 || !stats_.healthy;
      lock.unlock();

      const std::scoped_lock file_lock{file_mutex_};
      // After a reboot, the time that passed is reckoned from the wall clock of the last write.
      const bool stale = !written_ || wall_clock_stepped(*written_, options_.clocks());
      if (waiting || stale || is_deleted())
        std::ignore = write({}, {});  // a failure is in the stats
    }
  }

  bool is_deleted() const {
    std::error_code error;
    return database_ && !std::filesystem::exists(file_, error) && !error;
  }

  // The open connection still reads all that the file held.
  Result<> restore_deleted(Database& deleted) {
    if (auto made = create_afresh(file_); !made) return made;
    if (const auto copied = deleted.copy_to(file_); !copied) {
      std::error_code ignored;
      std::filesystem::remove(file_, ignored);
      return std::unexpected(copied.error().message);
    }
    log::warning("{} was deleted: wrote it again", file_.string());
    return {};
  }

  Database::DbResult<> connect() {
    if (database_ && is_deleted()) {
      const auto restored = restore_deleted(*database_);
      if (!restored) return std::unexpected(Fault{Fault::Kind::passing, restored.error()});
      database_.reset();
    }
    if (database_) return {};
    auto opened = Database::open(file_, options_.clocks());
    if (!opened) return std::unexpected(opened.error());
    database_ = std::move(*opened);
    return {};
  }

  Database::DbResult<State> load() {
    if (const auto connected = connect(); !connected) return std::unexpected(connected.error());
    return database_->load(options_.clocks().monotonic, forget_after_);
  }

  Result<> give_up_file(const Fault& fault) {
    database_.reset();
    const auto aside = set_aside(file_, options_.clocks().wall);
    if (!aside) return std::unexpected(aside.error());
    log::warning("{} is damaged ({}): set aside as {}, and begun anew", file_.string(),
                 fault.message, aside->filename().string());
    return {};
  }

  Backlog take_backlog() {
    const std::scoped_lock lock{mutex_};
    return std::exchange(backlog_, Backlog{options_.max_pending});
  }

  Result<> write(std::span<const BlockRef> put, std::span<const BlockRef> erase) {
    Backlog backlog = take_backlog();
    const Clocks now = options_.clocks();
    Changes changes{backlog, put, erase, options_};
    if (now.monotonic >= clear_due_) changes.forget_after = forget_after_;

    auto done = connect();
    if (done) done = database_->write(changes, now);
    if (done) {
      written_ = now;
      if (changes.forget_after) clear_due_ = now.monotonic + kClearEvery;
      note_success();
      return {};
    }
    if (done.error().kind == Fault::Kind::damaged) {
      if (const auto aside = give_up_file(done.error()); !aside)
        done.error().message = aside.error();
    }
    {
      const std::scoped_lock lock{mutex_};
      stats_.overflows += backlog_.put_back(std::move(backlog));
    }
    return std::unexpected(note_failure(done.error()));
  }

  // Only a change of health is logged.
  std::string note_failure(const Fault& fault) {
    const std::string message = fmt::format("cannot save to {}: {}", file_.string(), fault.message);
    std::unique_lock lock{mutex_};
    ++stats_.write_errors;
    stats_.last_error = message;
    const bool was_healthy = std::exchange(stats_.healthy, false);
    lock.unlock();
    if (was_healthy) log::warning("{}; blocking goes on, and saving is tried again", message);
    return message;
  }

  void note_success() {
    std::unique_lock lock{mutex_};
    const bool was_healthy = std::exchange(stats_.healthy, true);
    lock.unlock();
    if (!was_healthy) log::info("saving to {} works again", file_.string());
  }

  const StoreOptions options_;
  const std::filesystem::path file_;
  Fd lock_;
  State state_;
  std::atomic<Duration> forget_after_;

  std::mutex file_mutex_;  // for these three; taken before `mutex_`
  std::optional<Database> database_;
  std::optional<Clocks> written_;
  Instant clear_due_ = Instant::min();

  mutable std::mutex mutex_;  // for these two; never held over I/O
  Backlog backlog_;
  StoreStats stats_;

  std::condition_variable_any wake_;
  std::jthread thread_;  // last, so that its final write finds the rest alive
};

Result<std::unique_ptr<Store>> Store::open(StoreOptions options) {
  std::filesystem::path file = options.folder / "state.db";
  auto lock = claim_folder_of(file);
  if (!lock) return std::unexpected(lock.error());
  auto impl = std::make_unique<Impl>(std::move(options), std::move(file), std::move(*lock));
  if (const auto started = impl->start(); !started) return std::unexpected(started.error());
  return std::unique_ptr<Store>{new Store{std::move(impl)}};
}

Store::Store(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Store::~Store() = default;

State Store::take_state() { return std::exchange(impl_->state_, {}); }

void Store::put(const policy::Block& block) {
  impl_->change([&] { return impl_->backlog_.put(block); });
}
void Store::erase(const policy::Block& block) {
  impl_->change([&] { return impl_->backlog_.erase(block); });
}
void Store::put(const policy::Offences& offences) {
  impl_->change([&] { return impl_->backlog_.put(offences); });
}
void Store::put(const policy::Registration& registration) {
  impl_->change([&] { return impl_->backlog_.put(registration); });
}
void Store::put(const policy::StandingRecord& record) {
  impl_->change([&] { return impl_->backlog_.put(record); });
}
void Store::put(const policy::FailureOffence& offence) {
  impl_->change([&] { return impl_->backlog_.put(offence); });
}
void Store::append(Event event) {
  impl_->change([&] { return impl_->backlog_.append(std::move(event)); });
}

Result<> Store::commit(std::span<const BlockRef> put, std::span<const BlockRef> erase) {
  const std::scoped_lock lock{impl_->file_mutex_};
  return impl_->write(put, erase);
}

Result<std::vector<Event>> Store::events(const EventFilter& filter) {
  const std::scoped_lock file_lock{impl_->file_mutex_};
  auto read = impl_->database_ ? impl_->database_->events(filter) : std::vector<Event>{};
  if (!read) return failure("cannot read {}: {}", impl_->file_.string(), read.error().message);
  std::vector<Event> found = std::move(*read);
  if (filter.newest) std::ranges::reverse(found);

  const std::scoped_lock lock{impl_->mutex_};
  std::ranges::copy_if(impl_->backlog_.events(), std::back_inserter(found),
                       [&](const Event& event) { return matches(filter, event); });
  const std::size_t keep = std::min({found.size(), filter.limit, impl_->options_.max_events});
  if (filter.newest)
    std::shift_left(found.begin(), found.end(),
                    std::ssize(found) - static_cast<std::ptrdiff_t>(keep));
  found.resize(keep);
  return found;
}

void Store::set_forget_after(Duration span) { impl_->forget_after_ = span; }

StoreStats Store::stats() const {
  const std::scoped_lock lock{impl_->mutex_};
  StoreStats stats = impl_->stats_;
  stats.pending = impl_->backlog_.size();
  return stats;
}

}  // namespace sipsieve::store
