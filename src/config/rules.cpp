#include "sipsieve/config/rules.hpp"

#include <algorithm>

#include "config/read/readers.hpp"
#include "config/template/pattern.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {

bool Condition::operator==(const Condition& other) const {
  return op == other.op && left.source() == other.left.source() &&
         (op == Op::matches ? pattern->source() == other.pattern->source()
                            : right.source() == other.right.source());
}

bool Condition::holds(const RequestView& request, Scratch& scratch) const {
  const std::string_view text = left.render(request, scratch);
  if (op == Op::matches) return pattern->found_in(text);
  scratch.left = text;
  return (right.render(request, scratch) == scratch.left) == (op == Op::equal);
}

bool Rule::applies(const RequestView& request, Scratch& scratch) const {
  const auto holds = [&](const Condition& condition) { return condition.holds(request, scratch); };
  if (combine == Combine::all) return std::ranges::all_of(when, holds);
  return when.empty() || std::ranges::any_of(when, holds);
}

std::string_view to_string(Rule::Algorithm algorithm) {
  return kAlgorithmNames[std::to_underlying(algorithm)];
}

std::uint32_t Tiers::capacity(int tier, std::string_view method) const {
  const auto is_method = [method](const std::string& action) {
    return equal_ignoring_case(action, method);
  };
  const auto entry = std::find_if(by_action.rbegin(), by_action.rend(), [&](const ByAction& e) {
    return e.tier == tier && std::ranges::any_of(e.actions, is_method);
  });
  if (entry != by_action.rend()) return entry->limit_per_hour;
  const auto index = static_cast<std::size_t>(tier);
  return index < default_capacities.size() ? default_capacities[index] : kUnlimited;
}

}  // namespace sipsieve::config
