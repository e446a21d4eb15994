#pragma once

#include <expected>
#include <span>

#include "sipsieve/store/store.hpp"
#include "store/backlog.hpp"
#include "store/records.hpp"

namespace sipsieve::store {

// One transaction.
struct Changes {
  const Backlog& backlog;
  std::span<const BlockRef> put;
  std::span<const BlockRef> erase;
  const StoreOptions& options;
  std::optional<Duration> forget_after;  // if set, what is over is cleared away too
};

// The file. It belongs to one thread at a time.
class Database {
 public:
  template <typename T = void>
  using DbResult = std::expected<T, Fault>;

  // A file that exists is only read, so this works on a full disk. One of an older schema is
  // migrated by the first write.
  static DbResult<Database> open(const std::filesystem::path& file, const Clocks& now);

  DbResult<State> load(Instant now, Duration forget_after);
  DbResult<> write(const Changes& changes, const Clocks& now);
  // `file` must be empty.
  DbResult<> copy_to(const std::filesystem::path& file);
  // In the order that `filter.newest` asks for: newest or oldest first.
  DbResult<std::vector<Event>> events(const EventFilter& filter);

 private:
  explicit Database(const std::filesystem::path& file) : connection_(file) {}

  DbResult<> prepare(const Clocks& now);
  void load_standing_and_failures(State& state, Instant now);
  void put(const policy::Target& target, const policy::Block& block);
  void erase(const BlockKey& block);
  void write(const Backlog& backlog);
  void append(const Event& event);
  void clear_away(Instant now, Duration forget_after, const StoreOptions& options);

  SqliteConnection connection_;
  Timeline timeline_;
  std::int64_t version_ = 0;  // of the schema in the file
};

}  // namespace sipsieve::store
