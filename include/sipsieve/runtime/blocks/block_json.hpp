#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>

#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/failures.hpp"

namespace sipsieve::runtime {

// The public form of a block, without its times: address, port, transport, drops, seconds, cause,
// standing, held, scope, key, limit, allowed, dropped, device, realm, account, first_line,
// user_agent, reason and node. Every field is always there, null where it does not apply. A replay
// adds `at`; the daemon adds `since`, `expires` and `seconds_left`.
nlohmann::json to_json(const policy::Block& block, std::uint64_t dropped);
// Its first three fields, and the others but `dropped`.
void write_target(const policy::Target& target, nlohmann::json& form);
void write_details(const policy::Block& block, nlohmann::json& form);

// Without its time: device, realm, account and addresses.
nlohmann::json to_json(const policy::NameAttack& attack);

// Seconds, rounded to the millisecond; whole ones have no fraction.
nlohmann::json seconds_json(Duration span);

// Turns instants into Unix times, as the wall clock stood when it was made.
class WallClock {
 public:
  // Unix time minus Instant.
  Duration offset() const { return offset_; }
  nlohmann::json to_json(Instant instant) const;  // null for kNever

 private:
  Duration offset_ =
      std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();
};

}  // namespace sipsieve::runtime
