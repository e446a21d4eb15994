#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "sipsieve/runtime/core.hpp"

// What this node tells the others of its blocks. Outside a cluster, each of these does nothing.
namespace sipsieve::runtime {

// The block as other nodes are to hold it, if they are.
std::optional<policy::Block> as_shared(const Core& core, const ActiveConfig& regime,
                                       policy::Block block);
// Whether it is not known when the block was made.
bool is_undated(const policy::Block& block);

void announce(Core& core, const Verdicts& verdicts);
void announce(Core& core, std::span<const IndexedBlock> blocks);
void announce_unblock(Core& core, const net::Prefix& addresses, std::optional<std::uint16_t> port,
                      bool manual_too);

}  // namespace sipsieve::runtime
