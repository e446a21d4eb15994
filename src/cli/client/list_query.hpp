#pragma once

#include <cstdint>

#include "cli/client/daemon_link.hpp"
#include "cli/commands.hpp"

// The options that `blocked` and `failing` share.
namespace sipsieve::cli {

Outcome<Query> block_filters(const BlockedOptions& options);
// What --limit says. Without it, a terminal gets 200 rows and anything else gets all.
std::uint64_t rows_to_list(const Context& context, const BlockedOptions& options);

}  // namespace sipsieve::cli
