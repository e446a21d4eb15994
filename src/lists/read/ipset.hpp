#pragma once

#include <functional>
#include <map>
#include <string_view>

#include "lists/read/collector.hpp"

namespace sipsieve::lists {

// Reads what `ipset save` writes: "create NAME TYPE ..." and "add NAME ENTRY ...".
class IpsetLines {
 public:
  explicit IpsetLines(EntryCollector& collector) : collector_(collector) {}

  // False for a line of another kind. The text must outlive this object.
  bool take(std::string_view line, std::size_t number);

 private:
  void note_netmask(std::string_view set, std::string_view options);

  EntryCollector& collector_;
  std::map<std::string_view, int, std::less<>> netmasks_;  // by set
};

}  // namespace sipsieve::lists
