#include "lists/read/iptables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <ranges>
#include <utility>

#include "lists/read/actions.hpp"
#include "lists/read/lines.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::lists {
namespace {

struct IptablesRule {
  std::string_view chain;
  std::string_view sources;  // with commas between them
  std::string_view target;
  std::string_view condition;  // the first that spares some of a source's SIP
};

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

// "5060", "22,5060:5061" or a service's name, against the ports that SIP commonly has.
bool has_sip_port(std::string_view ports) {
  return std::ranges::any_of(ports | std::views::split(','), [](const auto part) {
    const std::string_view range{part};
    const auto low = whole_number(range.substr(0, range.find(':')));
    const auto high = whole_number(range.substr(range.rfind(':') + 1));
    if (!range.contains(':') && !low) return range.starts_with("sip");
    return low.value_or(0) <= 5161 && high.value_or(65535) >= 5060;
  });
}

bool carries_sip(std::string_view protocol) {
  return is_one_of(ascii_lower(protocol), {"all", "tcp", "udp", "0", "6", "17"});
}

bool is_condition(std::string_view option, std::string_view value) {
  if (is_one_of(option, {"--dport", "--dports", "--destination-port", "--destination-ports"})) {
    return !has_sip_port(value);
  }
  if (is_one_of(option, {"-p", "--protocol"})) return !carries_sip(value);
  return is_one_of(option, {"-m", "--match"}) &&
         !is_one_of(value, {"tcp", "udp", "multiport", "comment", "iprange", "state", "conntrack"});
}

// "[12:3400] -A INPUT -s 192.0.2.1/32 -j DROP", or the same after the command's name.
std::optional<IptablesRule> parse_iptables_options(std::string_view line) {
  std::string_view rest = line;
  std::string_view first = take_word(rest);
  if (first == "sudo" || first.starts_with('[')) first = take_word(rest);
  if (!is_one_of(first, {"-A", "-I"}) && !first.contains("tables") && !first.starts_with('$')) {
    return std::nullopt;
  }
  IptablesRule rule;
  for (std::string_view option = take_word(line); !option.empty() && !option.starts_with('#');
       option = take_word(line)) {
    rest = line;
    const std::string_view value = take_word(rest);
    if (is_one_of(option, {"-A", "-I", "--append", "--insert"})) rule.chain = value;
    if (is_one_of(option, {"-s", "--src", "--source", "--src-range"})) rule.sources = value;
    if (is_one_of(option, {"-j", "--jump", "-g", "--goto"})) rule.target = value;
    if (rule.condition.empty() && (option == "!" || is_condition(option, value))) {
      rule.condition = {option.begin(), value.end()};
    }
  }
  if (rule.chain.empty() || rule.target.empty()) return std::nullopt;
  return rule;
}

// "REJECT  all  --  192.0.2.1  0.0.0.0/0  udp dpt:5060", with or without numbers before it.
IptablesRule parse_iptables_row(std::string_view line, std::string_view chain) {
  IptablesRule rule{.chain = chain};
  do {
    rule.target = take_word(line);
  } while (!rule.target.empty() && is_digit(rule.target[0]));
  if (const std::string_view protocol = take_word(line); !carries_sip(protocol)) {
    rule.condition = protocol;
  }
  // The source is the first of two places in a row, or else the host name before the only one.
  const auto is_place = [](std::string_view word) {
    return word == "anywhere" || starts_with_address(word.substr(word.starts_with('!') ? 1 : 0));
  };
  std::string_view word = take_word(line);
  while (!word.empty() && !is_place(word)) rule.sources = std::exchange(word, take_word(line));
  if (word.empty()) return {};
  if (is_place(take_word(line))) rule.sources = word;
  if (rule.sources.starts_with('!')) rule.condition = "!";

  line = line.substr(0, line.find("/*"));
  for (word = take_word(line); !word.empty() && rule.condition.empty(); word = take_word(line)) {
    const bool narrows = word.starts_with("dpt") ? !has_sip_port(word.substr(word.find(':') + 1))
                         : word == "dports"
                             ? !has_sip_port(take_word(line))
                             : is_one_of(word, {"limit:", "recent:", "STRING", "#conn"});
    if (narrows) rule.condition = word;
  }
  return rule;
}

void take_iptables_rule(const IptablesRule& rule, std::size_t line, EntryCollector& collector) {
  if (is_one_of(rule.sources, {"", "anywhere", "0.0.0.0/0", "::/0", "0/0"}) ||
      is_one_of(rule.chain, {"OUTPUT", "POSTROUTING"})) {
    return;
  }
  const auto stance = stance_of_name(rule.target);
  if (!stance || !rule.condition.empty()) {
    return collector.leave_out(line, [&] {
      return fmt::format("{} is left out, since its rule {} {}", printable(rule.sources, 80),
                         stance ? "is narrowed by" : "goes to",
                         in_quotes(stance ? rule.condition : rule.target));
    });
  }
  const bool contrary = stance == opposite_stance(collector.options().trusting);
  read_cell(rule.sources, line, collector, contrary ? rule.target : "");
}

bool starts_listed_chain(std::string_view line) {
  return line.starts_with("Chain ") && line.ends_with(')');
}

}  // namespace

bool is_iptables(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = trim(take_line(text));
    if (line.empty() || is_comment(line)) continue;
    if (is_digit(line[0])) return false;
    if (starts_listed_chain(line)) return true;
    if ((line.contains(" -j ") || line.contains(" --jump ")) && parse_iptables_options(line)) {
      return true;
    }
  }
  return false;
}

void read_iptables(std::string_view text, EntryCollector& collector) {
  std::string_view listed_chain;
  for (std::size_t number = 1; !text.empty() && !collector.refused(); ++number) {
    std::string_view line = trim(take_line(text));
    if (is_comment(line)) continue;
    if (starts_listed_chain(line)) {
      take_word(line);
      listed_chain = take_word(line);
    } else if (!listed_chain.empty()) {
      take_iptables_rule(parse_iptables_row(line, listed_chain), number, collector);
    } else if (const auto rule = parse_iptables_options(line)) {
      take_iptables_rule(*rule, number, collector);
    } else if (mentions_address(line)) {
      collector.leave_out(number,
                          [&] { return in_quotes(line) + " is left out: it adds no rule"; });
    }
  }
}

}  // namespace sipsieve::lists
