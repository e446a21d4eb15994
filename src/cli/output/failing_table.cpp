#include "cli/output/failing_table.hpp"

#include <nlohmann/json.hpp>

#include "cli/client/fields.hpp"
#include "cli/output/human.hpp"
#include "sipsieve/events/block_text.hpp"

namespace sipsieve::cli {

TextTable failing_table() {
  return TextTable{
      {{"FAILING NAME"}, {"FROM"}, {"WHO"}, {"FAILURES"}, {"ANSWER"}, {"LAST"}, {"USER-AGENT"}}};
}

void add_failing_row(TextTable& table, const nlohmann::json& name) {
  const bool customer = flag(name, "customer");
  const bool probe = text(name, "kind") == "probe";
  table.add({{text(name, "device"), customer ? Style::warning : Style::plain},
             {events::who(name)},
             {customer ? "customer" : text(name, "standing")},
             {counted(number(name, "failures"), probe ? "probe" : "wrong password")},
             {text(name, "status")},
             {local_time(real(name, "last"))},
             {text(name, "user_agent"), Style::dim}});
}

}  // namespace sipsieve::cli
