#include "store/sqlite.hpp"

#include <sqlite3.h>

#include <utility>

namespace sipsieve::store {
namespace {

constexpr int kLockWaitMs = 200;

Fault::Kind kind_of(int code) {
  switch (code) {
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    case SQLITE_ERROR:  // our statements are sound, so a table or a column is missing
      return Fault::Kind::damaged;
    case SQLITE_READONLY:
    case SQLITE_PERM:
      return Fault::Kind::unusable;
    default:
      return Fault::Kind::passing;
  }
}

// SQLite takes a null pointer for NULL, even with a length of 0.
const char* never_null(std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); }

}  // namespace

SqlParameters& SqlParameters::operator<<(std::int64_t number) {
  sqlite3_bind_int64(statement_, next_++, number);
  return *this;
}

SqlParameters& SqlParameters::operator<<(const std::optional<std::int64_t>& number) {
  if (number) return *this << *number;
  sqlite3_bind_null(statement_, next_++);
  return *this;
}

SqlParameters& SqlParameters::operator<<(std::string_view text) {
  sqlite3_bind_text64(statement_, next_++, never_null(text), text.size(), SQLITE_TRANSIENT,
                      SQLITE_UTF8);
  return *this;
}

SqlParameters& SqlParameters::operator<<(Blob blob) {
  sqlite3_bind_blob64(statement_, next_++, never_null(blob.bytes), blob.bytes.size(),
                      SQLITE_TRANSIENT);
  return *this;
}

std::optional<std::int64_t> Row::optional_number() {
  const int column = next_++;
  if (column >= sqlite3_column_count(statement_) ||
      sqlite3_column_type(statement_, column) == SQLITE_NULL)
    return std::nullopt;
  return sqlite3_column_int64(statement_, column);
}

std::string_view Row::bytes() {
  const int column = next_++;
  if (column >= sqlite3_column_count(statement_)) return {};
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
}

void SqliteConnection::Close::operator()(sqlite3* connection) const { sqlite3_close(connection); }
void SqliteConnection::Close::operator()(sqlite3_stmt* statement) const {
  sqlite3_finalize(statement);
}

SqliteConnection::SqliteConnection(const std::filesystem::path& file) {
  sqlite3* connection = nullptr;
  const int code =
      sqlite3_open_v2(file.c_str(), &connection,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  connection_.reset(connection);
  check(code);
  if (!fault_) sqlite3_busy_timeout(connection, kLockWaitMs);
}

void SqliteConnection::check(int code) {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  fail({kind_of(code), sqlite3_errmsg(connection_.get())});
}

void SqliteConnection::fail(Fault fault) {
  if (!fault_) fault_ = std::move(fault);
}

void SqliteConnection::script(const char* sql) {
  if (!fault_) check(sqlite3_exec(connection_.get(), sql, nullptr, nullptr, nullptr));
}

void SqliteConnection::run(const char* sql, const Bind& bind, const Visit& visit) {
  if (fault_) return;
  auto& statement = statements_[sql];
  if (!statement) {
    sqlite3_stmt* prepared = nullptr;
    check(sqlite3_prepare_v2(connection_.get(), sql, -1, &prepared, nullptr));
    statement.reset(prepared);
    if (fault_) return;
  }
  SqlParameters parameters{statement.get()};
  if (bind) bind(parameters);
  int code = SQLITE_ROW;
  while ((code = sqlite3_step(statement.get())) == SQLITE_ROW) {
    Row row{statement.get()};
    if (visit && !visit(row)) break;
  }
  check(code);
  sqlite3_reset(statement.get());
}

std::expected<void, Fault> SqliteConnection::finish() {
  if (!fault_) return {};
  if (connection_ && sqlite3_get_autocommit(connection_.get()) == 0) {
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
  }
  return std::unexpected(*std::exchange(fault_, std::nullopt));
}

}  // namespace sipsieve::store
