#include "store/database.hpp"

#include <algorithm>

#include "sipsieve/policy/record_text.hpp"

namespace sipsieve::store {
namespace {

constexpr std::int64_t kSchemaVersion = 2;

// Times are ticks of the Timeline, which `clock` ties to the host's clocks. `events.time` is Unix
// time in microseconds.
constexpr const char* kFirstSchema = R"(
BEGIN;
CREATE TABLE clock (id INTEGER PRIMARY KEY, tick INTEGER, boot_id TEXT, monotonic INTEGER,
  wall INTEGER);
CREATE TABLE blocks (manual INTEGER,
  target BLOB, drops TEXT, cause TEXT, since INTEGER, expires INTEGER, allowed INTEGER, scope TEXT,
  key TEXT, limit_name TEXT, device TEXT, realm TEXT, account TEXT, first_line TEXT,
  user_agent TEXT, reason TEXT, node TEXT,
  PRIMARY KEY (manual, target, drops)) WITHOUT ROWID;
CREATE TABLE offences (target BLOB PRIMARY KEY, times TEXT, last INTEGER) WITHOUT ROWID;
CREATE TABLE registrations (target BLOB, user BLOB, realm BLOB, since INTEGER, expires INTEGER,
  PRIMARY KEY (target, user, realm)) WITHOUT ROWID;
CREATE TABLE events (id INTEGER PRIMARY KEY, time INTEGER, type TEXT, dropped INTEGER, detail TEXT,
  target BLOB, drops TEXT, cause TEXT, since INTEGER, expires INTEGER, allowed INTEGER, scope TEXT,
  key TEXT, limit_name TEXT, device TEXT, realm TEXT, account TEXT, first_line TEXT,
  user_agent TEXT, reason TEXT, node TEXT);
PRAGMA user_version = 1;
COMMIT;
)";

// In schema 1 a target with a transport and port 0 was an endpoint. It would now be a whole
// address.
constexpr const char* kToSecondSchema = R"(
ALTER TABLE blocks ADD standing TEXT;
ALTER TABLE blocks ADD held INTEGER;
ALTER TABLE events ADD standing TEXT;
ALTER TABLE events ADD held INTEGER;
CREATE TABLE standing (kind TEXT, target BLOB, name INTEGER, until INTEGER,
  PRIMARY KEY (target, kind, name)) WITHOUT ROWID;
CREATE TABLE failure_offences (target BLOB PRIMARY KEY, step INTEGER, since INTEGER,
  block_ends INTEGER, until INTEGER, port INTEGER, names TEXT) WITHOUT ROWID;
DELETE FROM blocks WHERE substr(target, 18, 1) != x'00' AND substr(target, 19) = x'0000';
DELETE FROM offences WHERE substr(target, 18, 1) != x'00' AND substr(target, 19) = x'0000';
PRAGMA user_version = 2;
)";

// Every commit reaches the disk, so a power cut loses no more than a crash does.
constexpr const char* kSettings = R"(
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA journal_size_limit = 4194304;
PRAGMA temp_store = MEMORY;
)";

}  // namespace

Database::DbResult<Database> Database::open(const std::filesystem::path& file, const Clocks& now) {
  {
    Database shared{file};
    const auto prepared = shared.prepare(now);
    if (prepared) return shared;
    if (prepared.error().kind != Fault::Kind::passing) return std::unexpected(prepared.error());
  }
  // Sharing the file takes an index on disk, for which a full one has no room.
  Database exclusive{file};
  exclusive.connection_.script("PRAGMA locking_mode = EXCLUSIVE");
  if (const auto prepared = exclusive.prepare(now); !prepared)
    return std::unexpected(prepared.error());
  return exclusive;
}

Database::DbResult<> Database::prepare(const Clocks& now) {
  connection_.run("PRAGMA quick_check(1)", {}, [&](Row& row) {
    const std::string verdict{row.bytes()};
    if (verdict != "ok") connection_.fail({Fault::Kind::damaged, verdict});
    return false;
  });
  std::int64_t version = 0;
  connection_.run("PRAGMA user_version", {}, [&](Row& row) {
    version = row.number();
    return false;
  });
  if (version > kSchemaVersion) {
    connection_.fail({Fault::Kind::unusable,
                      fmt::format("it has schema version {}, and this sipsieve reads up to {}: "
                                  "upgrade sipsieve, or move the file away",
                                  version, kSchemaVersion)});
  }
  connection_.script(kSettings);
  if (version < 1) connection_.script(kFirstSchema);
  version_ = std::max<std::int64_t>(version, 1);

  timeline_ = {0, now.monotonic};
  connection_.run("SELECT tick, boot_id, monotonic, wall FROM clock", {}, [&](Row& row) {
    const Duration tick = from_microseconds(row.number());
    const Clocks then{std::string{row.bytes()}, Instant{from_microseconds(row.number())},
                      WallTime{from_microseconds(row.number())}};
    timeline_ = {to_microseconds(tick) + to_microseconds(elapsed(then, now)), now.monotonic};
    return false;
  });
  return connection_.finish();
}

Database::DbResult<State> Database::load(Instant now, Duration forget_after) {
  State state;
  const auto is_sound = [this](const policy::Target& target) {
    return version_ > 1 || target.is_endpoint() || !target.transport;
  };
  connection_.run("SELECT * FROM blocks", {}, [&](Row& row) {
    row.number();  // `manual` follows from the cause
    auto block = read_block(row, timeline_);
    if (block && is_sound(block->target) && block->expires > now)
      state.blocks.push_back(std::move(*block));
    return true;
  });
  connection_.run("SELECT target, times FROM offences", {}, [&](Row& row) {
    const auto target = TargetKey::parse(row.bytes());
    std::vector<Instant> times = split_times(row.bytes(), timeline_);
    std::erase_if(times, [&](Instant time) { return time <= now - forget_after; });
    if (target && is_sound(*target) && !times.empty())
      state.offences.push_back({*target, std::move(times)});
    return true;
  });
  connection_.run("SELECT * FROM registrations ORDER BY since", {}, [&](Row& row) {
    const auto target = TargetKey::parse(row.bytes());
    if (!target || !target->is_endpoint()) return true;
    policy::Registration registration{target->endpoint(), std::string{row.bytes()},
                                      std::string{row.bytes()}, timeline_.instant(row.number()),
                                      timeline_.instant(row.number())};
    if (registration.expires > now) state.registrations.push_back(std::move(registration));
    return true;
  });
  if (version_ > 1) load_standing_and_failures(state, now);
  connection_.run("SELECT max(id) FROM events", {}, [&](Row& row) {
    state.last_event_id = row.number();
    return false;
  });
  if (const auto done = connection_.finish(); !done) return std::unexpected(done.error());
  return state;
}

void Database::load_standing_and_failures(State& state, Instant now) {
  connection_.run("SELECT * FROM standing", {}, [&](Row& row) {
    const auto record = read_standing(row, timeline_);
    if (record && record->until > now) state.standing.push_back(*record);
    return true;
  });
  std::ranges::sort(state.standing, {}, &policy::StandingRecord::until);
  connection_.run("SELECT * FROM failure_offences ORDER BY since", {}, [&](Row& row) {
    auto offence = read_failure_offence(row, timeline_);
    if (offence && offence->until > now) state.failure_offences.push_back(std::move(*offence));
    return true;
  });
}

Database::DbResult<> Database::copy_to(const std::filesystem::path& file) {
  connection_.run("VACUUM INTO ?", [&](SqlParameters& values) { values << file.native(); });
  return connection_.finish();
}

Database::DbResult<> Database::write(const Changes& changes, const Clocks& now) {
  connection_.run("BEGIN IMMEDIATE");
  if (version_ < 2) connection_.script(kToSecondSchema);
  connection_.run("REPLACE INTO clock VALUES (1, ?, ?, ?, ?)", [&](SqlParameters& values) {
    values << timeline_.tick(now.monotonic) << now.boot_id
           << to_microseconds(now.monotonic.time_since_epoch())
           << to_microseconds(now.wall.time_since_epoch());
  });
  write(changes.backlog);
  for (const auto& [target, details] : changes.erase) {
    erase({target, details->drops, BlockKey::of(*details).manual});
  }
  for (const auto& [target, details] : changes.put) put(target, *details);
  connection_.run("DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?",
                  [&](SqlParameters& values) {
                    values << static_cast<std::int64_t>(changes.options.max_events);
                  });
  if (changes.forget_after) clear_away(now.monotonic, *changes.forget_after, changes.options);
  connection_.run("COMMIT");
  auto done = connection_.finish();
  if (done) version_ = kSchemaVersion;
  return done;
}

void Database::put(const policy::Target& target, const policy::Block& block) {
  const TargetKey key{target};
  connection_.run("REPLACE INTO blocks VALUES (?, ?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)",
                  [&](SqlParameters& values) {
                    values << std::int64_t{BlockKey::of(block).manual};
                    bind_block(values, key, block, timeline_);
                  });
}

void Database::erase(const BlockKey& block) {
  const TargetKey target{block.target};
  connection_.run("DELETE FROM blocks WHERE manual = ? AND target = ? AND drops = ?",
                  [&](SqlParameters& values) {
                    values << std::int64_t{block.manual} << target.blob()
                           << policy::to_string(block.drops);
                  });
}

// What has ended is written like the rest: it is never loaded, and is soon cleared away.
void Database::write(const Backlog& backlog) {
  for (const auto& [key, block] : backlog.blocks()) block ? put(block->target, *block) : erase(key);
  for (const auto& entry : backlog.offences()) {
    const TargetKey target{entry.first};
    const std::vector<Instant>& times = entry.second;
    const std::string joined = join_times(times, timeline_);
    connection_.run("REPLACE INTO offences VALUES (?, ?, ?)", [&](SqlParameters& values) {
      values << target.blob() << joined
             << (times.empty() ? std::nullopt : std::optional{timeline_.tick(times.back())});
    });
  }
  for (const auto& entry : backlog.registrations()) {
    const TargetKey target{policy::Target::of(std::get<net::Endpoint>(entry.first))};
    connection_.run("REPLACE INTO registrations VALUES (?, ?, ?, ?, ?)",
                    [&](SqlParameters& values) {
                      const auto& [endpoint, user, realm] = entry.first;
                      const auto& [since, expires] = entry.second;
                      values << target.blob() << Blob{user} << Blob{realm} << timeline_.tick(since)
                             << timeline_.tick(expires);
                    });
  }
  for (const auto& entry : backlog.standing()) {
    const TargetKey target{policy::Target::of(std::get<net::Prefix>(entry.first))};
    connection_.run("REPLACE INTO standing VALUES (?, ?, ?, ?)", [&](SqlParameters& values) {
      const auto& [kind, address, name] = entry.first;
      values << to_string(kind) << target.blob() << static_cast<std::int64_t>(name)
             << timeline_.tick(entry.second);
    });
  }
  for (const auto& entry : backlog.failure_offences()) {
    const policy::FailureOffence& offence = entry.second;
    const TargetKey target{policy::Target::of(offence.address)};
    const std::string names = policy::join_digests(offence.names);
    connection_.run(
        "REPLACE INTO failure_offences VALUES (?, ?, ?, ?, ?, ?, ?)", [&](SqlParameters& values) {
          values << target.blob() << std::int64_t{offence.step} << timeline_.tick(offence.since)
                 << timeline_.tick(offence.block_ends) << timeline_.tick(offence.until)
                 << std::optional<std::int64_t>{offence.port} << names;
        });
  }
  for (const Event& event : backlog.events()) append(event);
}

void Database::append(const Event& event) {
  const TargetKey target{event.block ? event.block->target : policy::Target{}};
  connection_.run(
      event.block ? "REPLACE INTO events VALUES (?,?,?,?,?, ?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)"
                  : "REPLACE INTO events (id, time, type, dropped, detail, device, realm, account)"
                    " VALUES (?,?,?,?,?, ?,?,?)",
      [&](SqlParameters& values) {
        values << static_cast<std::int64_t>(event.id)
               << to_microseconds(event.time.time_since_epoch()) << event.type
               << static_cast<std::int64_t>(event.dropped) << event.detail;
        if (event.block) return bind_block(values, target, *event.block, timeline_);
        values << event.device << event.realm << event.account;
      });
}

void Database::clear_away(Instant now, Duration forget_after, const StoreOptions& options) {
  const auto before = [&](Instant instant) {
    return [tick = timeline_.tick(instant)](SqlParameters& values) { values << tick; };
  };
  connection_.run("DELETE FROM blocks WHERE expires <= ?", before(now));
  connection_.run("DELETE FROM registrations WHERE expires <= ?", before(now));
  connection_.run("DELETE FROM offences WHERE last IS NULL OR last <= ?",
                  before(now - forget_after));
  connection_.run("DELETE FROM standing WHERE until <= ?", before(now));
  connection_.run("DELETE FROM failure_offences WHERE until <= ?", before(now));

  const auto beyond = [](std::size_t cap) {
    return [cap](SqlParameters& values) { values << static_cast<std::int64_t>(cap); };
  };
  connection_.run(
      "DELETE FROM standing WHERE (target, kind, name) IN (SELECT target, kind, name FROM standing"
      " ORDER BY until LIMIT max(0, (SELECT count(*) FROM standing) - ?))",
      beyond(options.max_standing));
  connection_.run(
      "DELETE FROM failure_offences WHERE target IN (SELECT target FROM failure_offences"
      " ORDER BY until LIMIT max(0, (SELECT count(*) FROM failure_offences) - ?))",
      beyond(options.max_failure_offences));
}

Database::DbResult<std::vector<Event>> Database::events(const EventFilter& filter) {
  std::vector<Event> found;
  connection_.run(
      filter.newest
          ? "SELECT device, realm, account, * FROM events WHERE id > ? AND id <= ? ORDER BY id DESC"
          : "SELECT device, realm, account, * FROM events WHERE id > ? AND id <= ? ORDER BY id",
      [&](SqlParameters& values) {
        values << static_cast<std::int64_t>(filter.after_id)
               << static_cast<std::int64_t>(filter.up_to_id);
      },
      [&](Row& row) {
        if (found.size() >= filter.limit) return false;
        Event event;
        for (std::string* text : {&event.device, &event.realm, &event.account}) *text = row.bytes();
        event.id = static_cast<std::uint64_t>(row.number());
        event.time = WallTime{from_microseconds(row.number())};
        event.type = row.bytes();
        event.dropped = static_cast<std::uint64_t>(row.number());
        event.detail = row.bytes();
        event.block = read_block(row, timeline_);
        if (matches(filter, event)) found.push_back(std::move(event));
        return true;
      });
  if (const auto done = connection_.finish(); !done) return std::unexpected(done.error());
  return found;
}

}  // namespace sipsieve::store
