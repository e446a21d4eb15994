#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lists/read/collector.hpp"

namespace sipsieve::lists {

// A list with columns: the cells of CSV, or the fields of JSON.
class RecordSource {
 public:
  static constexpr std::size_t kMostColumns = 2'000;

  struct CsvCell {
    std::size_t column = 0;
    std::string_view text;  // never empty
  };
  using Visitor = std::function<void(std::span<const CsvCell> record, std::size_t line)>;

  virtual ~RecordSource() = default;

  // Goes through the list from its start, until the collector has refused it.
  virtual void for_each(const Visitor& visit, EntryCollector& collector) = 0;
  // Of the columns met so far. A name may be empty.
  virtual const std::vector<std::string>& names() const = 0;
  // Whether every record is meant to have the same columns.
  virtual bool is_regular() const = 0;
};

// Finds the columns that hold the addresses, and reads them.
void read_columns(RecordSource& source, EntryCollector& collector);

// Whether a column of this name may well hold addresses, or the lengths of their prefixes.
bool names_address(std::string_view name);
bool names_length(std::string_view name);

}  // namespace sipsieve::lists
