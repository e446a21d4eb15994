#pragma once

#include <cstddef>
#include <string_view>

#include "lists/read/collector.hpp"

namespace sipsieve::lists {

// Reads the lines that fill a named set in nftables, pf or RouterOS, and nftables' rules.
class AddressSetLines {
 public:
  explicit AddressSetLines(EntryCollector& collector) : collector_(collector) {}

  // False for a line of another kind. The text must outlive this object.
  bool take(std::string_view line, std::size_t number);

 private:
  bool take_router_line(std::string_view line, std::size_t number);
  bool take_nft_rule(std::string_view line, std::size_t number);
  void take_elements(std::string_view text, std::size_t number);
  std::string_view if_contrary(std::string_view set) const;

  EntryCollector& collector_;
  std::string_view set_;
  bool in_table_ = false;
  bool in_braces_ = false;
};

}  // namespace sipsieve::lists
