#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "sipsieve/base/time.hpp"

namespace sipsieve::webhooks {

struct WebhookStats {
  // Events.
  std::uint64_t delivered = 0;
  std::uint64_t pending = 0;
  std::uint64_t dropped = 0;  // for a full queue, or rejected by the receiver

  std::uint64_t failures = 0;  // requests
  std::string error;           // of the last request
  std::optional<Instant> last_delivery;
};

}  // namespace sipsieve::webhooks
