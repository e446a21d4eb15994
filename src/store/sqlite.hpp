#pragma once

#include <cstdint>
#include <expected>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace sipsieve::store {

struct Fault {
  enum class Kind : std::uint8_t {
    passing,   // a full disk, a lock: worth another try
    damaged,   // the file is not what was written
    unusable,  // only the operator can mend it
  };
  Kind kind = Kind::passing;
  std::string message;
};

struct Blob {
  std::string_view bytes;
};

// Gives a statement its parameters, in order. It copies them, so a temporary may be bound.
class SqlParameters {
 public:
  explicit SqlParameters(sqlite3_stmt* statement) : statement_(statement) {}

  SqlParameters& operator<<(std::int64_t number);
  SqlParameters& operator<<(const std::optional<std::int64_t>& number);
  SqlParameters& operator<<(std::string_view text);
  SqlParameters& operator<<(Blob blob);

 private:
  sqlite3_stmt* statement_;
  int next_ = 1;
};

// Reads the columns of one row, in order. Those past its end read as NULL.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}

  std::optional<std::int64_t> optional_number();
  std::int64_t number() { return optional_number().value_or(0); }
  std::string_view bytes();  // of text too

 private:
  sqlite3_stmt* statement_;
  int next_ = 0;
};

// A connection that keeps its first fault and does nothing after it, so that a run of statements
// needs one check, at its end.
class SqliteConnection {
 public:
  using Bind = std::function<void(SqlParameters&)>;
  using Visit = std::function<bool(Row&)>;  // false: enough

  explicit SqliteConnection(const std::filesystem::path& file);

  void script(const char* sql);
  // `sql` must outlive the connection, which prepares it once.
  void run(const char* sql, const Bind& bind = {}, const Visit& visit = {});
  void fail(Fault fault);

  // Rolls back an open transaction, and forgets the fault.
  std::expected<void, Fault> finish();

 private:
  struct Close {
    void operator()(sqlite3* connection) const;
    void operator()(sqlite3_stmt* statement) const;
  };

  void check(int code);

  std::unique_ptr<sqlite3, Close> connection_;
  std::map<const char*, std::unique_ptr<sqlite3_stmt, Close>> statements_;
  std::optional<Fault> fault_;
};

}  // namespace sipsieve::store
