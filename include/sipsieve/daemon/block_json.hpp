#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>

#include "sipsieve/policy/block.hpp"

namespace sipsieve::daemon {

// The public form of a block, without its times: address, port, transport, drops, seconds, cause,
// scope, key, limit, allowed, dropped, device, realm, account, first_line, user_agent, reason and
// node. Every field is always there, null where it does not apply. A replay adds `at`; the daemon
// adds `since`, `expires` and `seconds_left`.
nlohmann::json to_json(const policy::Block& block, std::uint64_t dropped);

// Seconds, rounded to the millisecond; whole ones have no fraction.
nlohmann::json seconds_json(Duration span);

}  // namespace sipsieve::daemon
