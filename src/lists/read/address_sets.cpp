#include "lists/read/address_sets.hpp"

#include "lists/read/actions.hpp"
#include "lists/read/lines.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {

std::string_view AddressSetLines::if_contrary(std::string_view set) const {
  return stance_of_name(set) == opposite_stance(collector_.options().trusting) ? set : "";
}

// add list=scanners comment="from a log" address=192.0.2.1
bool AddressSetLines::take_router_line(std::string_view line, std::size_t number) {
  if (!line.contains("add ") || !line.contains("list=")) return false;
  std::string_view address;
  std::string_view contrary;
  for (std::string_view word = take_word(line); !word.empty(); word = take_word(line)) {
    const std::string_view value = word.substr(word.find('=') + 1);
    if (word.starts_with("address=")) address = value;
    if (word.starts_with("list=") && contrary.empty()) contrary = if_contrary(value);
    if (word == "disabled=yes") contrary = word;
  }
  if (!address.empty()) read_cell(address, number, collector_, contrary);
  return !address.empty();
}

// ip saddr { 192.0.2.1, 192.0.2.2 } counter drop
bool AddressSetLines::take_nft_rule(std::string_view line, std::size_t number) {
  if (!line.contains("saddr ") && !line.contains("daddr ")) return false;
  if (!mentions_address(line)) return true;
  std::string_view rest = line.substr(0, line.find(" comment "));
  const bool is_ip = take_word(rest).starts_with("ip") && take_word(rest) == "saddr";
  rest = trim(rest);
  const std::string_view sources = rest.substr(0, rest.find(rest.starts_with('{') ? '}' : ' '));
  rest.remove_prefix(sources.size());
  std::string_view verdict = take_word(rest);
  while (verdict == "}" || verdict == "counter" || verdict == "packets" || verdict == "bytes" ||
         whole_number(verdict)) {
    verdict = take_word(rest);
  }
  if (is_ip && stance_of(verdict)) {
    read_cell(sources, number, collector_, if_contrary(verdict));
  } else {
    collector_.leave_out(number, [&] {
      return in_quotes(line) + " is left out, since it matches more than a source";
    });
  }
  return true;
}

// An element may have a timeout, counters and a comment after it.
void AddressSetLines::take_elements(std::string_view text, std::size_t number) {
  bool starts_element = true;
  for (std::string_view word = take_word(text); in_braces_ && !word.empty() && word[0] != '#';
       word = take_word(text)) {
    if (word.ends_with('}') || word.ends_with("};")) in_braces_ = false;
    if (word.starts_with('!')) {
      read_cell(word.substr(1), number, collector_, "!");
    } else if (starts_element || (word[0] != '"' && starts_with_address(word))) {
      read_cell(word, number, collector_, if_contrary(set_));
    }
    starts_element = word.ends_with(',');
  }
}

bool AddressSetLines::take(std::string_view line, std::size_t number) {
  if (in_braces_ && !line.starts_with("elements")) {
    take_elements(line, number);
    return true;
  }
  if (is_digit(line[0])) return false;
  if (take_router_line(line, number)) return true;
  if (in_table_ && take_nft_rule(line, number)) return true;
  const std::size_t brace = line.find('{');
  if (brace == std::string_view::npos) return false;

  std::string_view head = line.substr(0, brace);
  const bool adds = head.contains("add element ");
  const std::string_view first = take_word(head);
  if (first == "set" || first == "table" || first == "define") set_ = take_word(head);
  while (adds && !trim(head).empty()) set_ = take_word(head);
  in_braces_ = adds || first == "elements" || first == "define" ||
               (first == "table" && set_.starts_with('<'));
  in_table_ = in_table_ || first == "table";
  if (!in_braces_) return (first == "set" || first == "table") && !mentions_address(line);
  take_elements(line.substr(brace + 1), number);
  return true;
}

}  // namespace sipsieve::lists
