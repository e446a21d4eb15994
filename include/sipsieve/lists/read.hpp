#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/net/address.hpp"

// Reads lists of addresses as they are published or exported. docs/lists.md has the kinds.
namespace sipsieve::lists {

inline constexpr std::size_t kMaxListBytes = std::size_t{64} << 20;  // once unpacked
inline constexpr std::size_t kMaxListEntries = 1'000'000;

struct ListReadOptions {
  std::string name = "list";  // for messages
  // Names or numbers of columns: "src", "2", "ipv4,ipv6", or "from-to" for the ends of a range.
  std::string column;
  std::string column_option = "--column";  // how the user sets that
  bool allow_wide = false;                 // what check_width() refuses
  bool trusting = false;                   // "allow ADDR" is an entry, and "deny ADDR" is not
  bool downloaded = false;                 // it may be an error page that names the client
  std::size_t max_entries = kMaxListEntries;
};

struct ListEntry {
  net::Prefix prefix;
  std::size_t line = 0;
};

struct ListContent {
  static constexpr std::size_t kFaultsKept = 10;

  std::vector<ListEntry> entries;   // a range makes several
  std::vector<std::string> faults;  // the first few, as `name:line: cause`
  std::size_t fault_count = 0;
  // The same for sound lines whose address is no entry, such as "allow ADDR" in a blocking list.
  std::vector<std::string> left_out;
  std::size_t left_out_count = 0;
  bool has_wide = false;  // a fault is one that `allow_wide` would take
};

// `bytes` may be compressed, and in any encoding that a text file may have. It fails where nothing
// in them can be relied on. Whether a list with faults is good enough is the caller's to say.
Result<ListContent> read_list(std::string bytes, const ListReadOptions& options);

}  // namespace sipsieve::lists
