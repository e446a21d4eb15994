#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "lists/read/tokens.hpp"
#include "sipsieve/lists/read.hpp"

namespace sipsieve::lists {

// Gathers the entries and faults of one list, whatever its kind.
class EntryCollector {
 public:
  explicit EntryCollector(const ListReadOptions& options) : options_(options) {}

  const ListReadOptions& options() const { return options_; }

  void add(const WrittenRange& range, std::size_t line);
  // Addresses that the wider entries around them do not cover.
  void add_exception(const WrittenRange& range, std::size_t line);

  // `describe` gives the cause, and is called for the first few faults alone.
  void fault(std::size_t line, auto describe) {
    if (++content_.fault_count <= ListContent::kFaultsKept) {
      content_.faults.push_back(at(line, describe()));
    } else if (content_.fault_count > options_.max_entries && !refused()) {
      refusal_ = content_.faults.front();
    }
  }

  // The line is sound, and its address is no entry.
  void leave_out(std::size_t line, auto describe) {
    if (++content_.left_out_count <= ListContent::kFaultsKept) {
      content_.left_out.push_back(at(line, describe()));
    }
  }
  // `word` says the opposite of this list, so the range is spared even inside a wider entry.
  void add_contrary(const WrittenRange& range, std::size_t line, std::string_view word);
  // The list as a whole is of no use. The first such cause stands.
  void refuse(std::size_t line, std::string_view cause);
  bool refused() const { return !refusal_.empty(); }

  Result<ListContent> finish() &&;

 private:
  std::string at(std::size_t line, std::string_view cause) const;
  bool cover(const WrittenRange& range, std::size_t line);
  void keep_pieces(std::size_t line);

  const ListReadOptions& options_;
  ListContent content_;
  std::vector<net::Prefix> pieces_;
  std::vector<net::Prefix> exceptions_;
  std::string refusal_;
};

// A piece of a list, for a message.
std::string in_quotes(std::string_view text);

}  // namespace sipsieve::lists
