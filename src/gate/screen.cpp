#include "sipsieve/gate/screen.hpp"

#include <cstring>

#include "sipsieve/gate/screening.h"

namespace sipsieve::gate {
namespace {

// It need not resist a sender who seeks a collision: sending the same bytes does as much.
std::uint64_t fingerprint(std::uint64_t sender_hash, std::uint16_t port, std::string_view payload) {
  std::uint64_t sum = payload.size();
  for (std::uint64_t word = 0; payload.size() >= sizeof word; payload.remove_prefix(sizeof word)) {
    std::memcpy(&word, payload.data(), sizeof word);
    sum = gate_stir(sum, word);
  }
  for (const char byte : payload) sum = gate_stir(sum, static_cast<unsigned char>(byte));
  return gate_stir(gate_stir(sender_hash, port), sum);
}

}  // namespace

struct Screen::Tables {
  std::array<gate_packet_bucket, GATE_PACKET_BUCKETS> packets{};
  std::array<std::uint32_t, GATE_SENDER_SLOTS> senders{};
};

Screen::Screen() = default;
Screen::~Screen() = default;

Screen::Sighting Screen::note(std::uint64_t sender, std::uint16_t port, std::string_view payload,
                              Instant now) {
  if (!tables_) tables_ = std::make_unique<Tables>();
  const std::uint64_t nanoseconds = now.time_since_epoch() / 1ns;
  const std::uint64_t packet = fingerprint(sender, port, payload);
  const std::uint32_t count =
      gate_note_sender(&tables_->senders[sender % GATE_SENDER_SLOTS], sender, nanoseconds);
  const std::uint32_t repeats =
      gate_note_packet(&tables_->packets[packet % GATE_PACKET_BUCKETS], packet, nanoseconds);
  return {repeats > 0 && admit(repeats, now), count >= GATE_BUSY};
}

bool Screen::admit(std::uint32_t repeats, Instant now) {
  if (now >= admissions_end_) {
    admissions_end_ = now + 100ms;
    admitted_ = {};
  }
  return admitted_.at(repeats > 1 ? 1 : 0)++ < GATE_ADMISSIONS;
}

}  // namespace sipsieve::gate
