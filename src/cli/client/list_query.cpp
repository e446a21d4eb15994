#include "cli/client/list_query.hpp"

#include <limits>

#include "cli/sender_spec.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/policy/block.hpp"

namespace sipsieve::cli {

Outcome<Query> block_filters(const BlockedOptions& options) {
  Query query;
  if (options.account) query["account"] = *options.account;
  if (options.realm) query["realm"] = *options.realm;
  if (options.device) query["device"] = *options.device;
  if (options.search) query["search"] = *options.search;
  if (options.address) {
    const auto sender = parse_sender(*options.address);
    if (!sender) return invalid("--address: {}", sender.error());
    query["address"] = net::to_string(sender->address);
  }
  if (options.cause) {
    if (!policy::parse_cause(*options.cause)) {
      return invalid(
          "--cause takes alone, crowd, manual, access_list, rule or failures, not \"{}\"",
          printable(*options.cause));
    }
    query["cause"] = *options.cause;
  }
  for (const auto& [name, value] : query) {
    if (value.empty()) return invalid("--{} is empty", name);
  }
  return query;
}

std::uint64_t rows_to_list(const Context& context, const BlockedOptions& options) {
  constexpr std::size_t kRowsOnTerminal = 200;
  const bool on_screen = context.console.out_is_terminal && !context.json;
  const std::uint64_t most = options.limit.value_or(on_screen ? kRowsOnTerminal : 0);
  return most == 0 ? std::numeric_limits<std::uint64_t>::max() : most;
}

}  // namespace sipsieve::cli
