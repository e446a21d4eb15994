#include "cli/output/explained_counters.hpp"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/client/fields.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "cli/output/usage_text.hpp"
#include "sipsieve/events/block_text.hpp"

namespace sipsieve::cli {
namespace {

struct CounterRow {
  std::string key;
  nlohmann::json counter;           // its count includes what was withdrawn
  std::optional<double> broken_at;  // Unix time

  std::pair<bool, double> nearness() const {
    return {broken_at.has_value(), share_of_limit(counter).value_or(-1)};
  }
};

using CounterRows = std::vector<CounterRow>;

std::optional<double> time_broken(const nlohmann::json& blocks, const nlohmann::json& usage,
                                  const nlohmann::json& counter) {
  const std::string key = text(usage, "key");
  for (const nlohmann::json& block : blocks) {
    if (text(block, "scope") != text(usage, "scope")) continue;
    if (text(block, "limit") != text(counter, "limit")) continue;
    // A verified endpoint is a source of its own, though its block has the address for a key.
    const bool by_endpoint = text(usage, "scope") == "source" && !field(block, "port").is_null() &&
                             text(block, "standing") == "verified";
    if (by_endpoint ? events::who(block).starts_with(key + "/") : text(block, "key") == key) {
      return real(block, "since");
    }
  }
  return std::nullopt;
}

CounterRows counter_rows(const nlohmann::json& usage, const nlohmann::json& blocks) {
  CounterRows rows;
  for (nlohmann::json counter : field(usage, "counters")) {
    counter["count"] = number(counter, "count") + number(counter, "withdrawn");
    const auto broken_at = time_broken(blocks, usage, counter);
    rows.push_back({text(usage, "key"), std::move(counter), broken_at});
  }
  return rows;
}

void print_counter_rows(const Console& console, const CounterRows& rows, bool with_keys) {
  constexpr auto kRight = TextTable::Align::right;
  std::vector<TextTable::Column> columns{{}, {"", kRight}, {}, {"", kRight}, {"", kRight}, {}, {}};
  if (with_keys) columns.insert(columns.begin(), TextTable::Column{});
  TextTable table{std::move(columns)};
  for (const auto& [key, counter, broken_at] : rows) {
    const auto share = share_of_limit(counter);
    const bool set = !field(counter, "file").is_null();
    std::vector<TextTable::Cell> cells{
        {text(counter, "limit")},
        {grouped(number(counter, "count")), share_style(share)},
        {"of"},
        {share ? grouped(number(counter, "allowed")) : "unlimited"},
        {percent(share), share_style(share)},
        {set ? text(counter, "file") + ":" + text(counter, "line") : "", Style::dim},
        {broken_at ? "exceeded at " + local_time(*broken_at) : "", Style::bad}};
    if (with_keys) cells.insert(cells.begin(), TextTable::Cell{key});
    table.add(std::move(cells));
  }
  table.print(console, "    ");
}

// An office or a guesser sends under many names, and each gets only one line.
void print_scope_counters(const Console& console, const std::string& scope,
                          const std::vector<CounterRows>& members) {
  if (members.size() == 1) {
    const std::string& key = members.front().front().key;
    console.line("  {}{}", scope, key.empty() || key == scope ? "" : " " + key);
    return print_counter_rows(console, members.front(), false);
  }
  CounterRows nearest;
  nearest.reserve(members.size());
  for (const CounterRows& rows : members) {
    nearest.push_back(*std::ranges::max_element(rows, {}, &CounterRow::nearness));
  }
  std::ranges::sort(nearest, [](const CounterRow& a, const CounterRow& b) {
    return a.nearness() != b.nearness() ? a.nearness() > b.nearness() : a.key < b.key;
  });
  console.line("  {}s, each at the limit that it is nearest to", scope);
  print_counter_rows(console, nearest, true);
}

}  // namespace

void print_explained_counters(const Console& console, const nlohmann::json& found) {
  const nlohmann::json& blocks = field(found, "blocks");
  std::vector<std::string> scopes;  // in the daemon's order
  std::map<std::string, std::vector<CounterRows>> members;
  bool has_withdrawn = false;
  for (const nlohmann::json& usage : field(found, "counters")) {
    CounterRows rows = counter_rows(usage, blocks);
    if (rows.empty()) continue;
    for (const CounterRow& row : rows) has_withdrawn |= number(row.counter, "withdrawn") > 0;
    const std::string scope = text(usage, "scope");
    if (!members.contains(scope)) scopes.push_back(scope);
    members[scope].push_back(std::move(rows));
  }
  if (scopes.empty()) return;
  console.line("\n{}", console.paint(Style::bold, "Counters"));
  for (const std::string& scope : scopes) print_scope_counters(console, scope, members[scope]);
  if (has_withdrawn) {
    console.line(
        "  These include what a held or blocked sender sent, which counts only against it.");
  }
  if (!blocks.empty()) console.line("  What a block drops is not counted.");
}

}  // namespace sipsieve::cli
