#include "sipsieve/gate/screen.hpp"

#include "sipsieve/base/quick_hash.hpp"
#include "sipsieve/gate/screening.h"

namespace sipsieve::gate {

struct Screen::Tables {
  std::array<gate_packet_bucket, GATE_PACKET_BUCKETS> packets{};
  std::array<std::uint32_t, GATE_SENDER_SLOTS> senders{};
};

Screen::Sighting Screen::note(std::uint64_t sender, std::uint16_t port, std::string_view payload,
                              Instant now) {
  if (!pages_) pages_.emplace(sizeof(Tables));
  Tables& tables = *pages_->as<Tables>();
  std::uint32_t& slot = tables.senders[sender % GATE_SENDER_SLOTS];
  __builtin_prefetch(&slot);
  const std::uint64_t nanoseconds = now.time_since_epoch() / 1ns;
  const std::uint64_t packet = gate_stir(gate_stir(sender, port), quick_hash(payload));
  const std::uint32_t repeats =
      gate_note_packet(&tables.packets[packet % GATE_PACKET_BUCKETS], packet, nanoseconds);
  const std::uint32_t count = gate_note_sender(&slot, sender, nanoseconds);
  return {repeats > 0 && admit(repeats, now), count >= GATE_BUSY};
}

bool Screen::admit(std::uint32_t repeats, Instant now) {
  if (now >= admissions_end_) {
    const bool was_full = admitted_[0] >= GATE_ADMISSIONS && now < admissions_end_ + 100ms;
    full_turns_ = was_full ? full_turns_ + 1 : 0;
    admissions_end_ = now + 100ms;
    admitted_ = {};
  }
  return admitted_.at(repeats > 1 ? 1 : 0)++ < GATE_ADMISSIONS &&
         (repeats > 1 || full_turns_ < GATE_FULL_TURNS);
}

}  // namespace sipsieve::gate
