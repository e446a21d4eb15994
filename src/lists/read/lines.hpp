#pragma once

#include <cstddef>
#include <string_view>

#include "lists/read/collector.hpp"

namespace sipsieve::lists {

// A list with no header, in which each line stands for itself.
void read_lines(std::string_view text, EntryCollector& collector);

// A cell of the column that holds the addresses. `contrary` is the word, if any, by which its row
// says the opposite of this list.
void read_cell(std::string_view text, std::size_t line, EntryCollector& collector,
               std::string_view contrary = {});

bool is_comment(std::string_view line);
// Whether it starts as the last row of a report does.
bool is_total(std::string_view line);

}  // namespace sipsieve::lists
