#pragma once

#include <string_view>

#include "lists/read/collector.hpp"

namespace sipsieve::lists {

// Whether it is what `iptables-save`, `iptables -S` or `iptables -L` print, or iptables commands.
bool is_iptables(std::string_view text);

// The entries are the sources of the rules that do to SIP what this list does.
void read_iptables(std::string_view text, EntryCollector& collector);

}  // namespace sipsieve::lists
