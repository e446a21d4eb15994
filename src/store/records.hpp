#pragma once

#include <array>
#include <optional>

#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/standing.hpp"
#include "sipsieve/store/event.hpp"
#include "store/sqlite.hpp"

// How each record is laid out in columns. What is read may have been edited by hand, so a row that
// makes no sense reads as nothing.
namespace sipsieve::store {

// The file's own clock, in microseconds. It runs on through restarts and reboots, so that no row
// needs rewriting when the host's monotonic clock starts anew.
class Timeline {
 public:
  Timeline() = default;
  Timeline(std::int64_t tick, Instant at);

  std::int64_t tick(Instant instant) const;
  Instant instant(std::int64_t tick) const;

 private:
  std::chrono::microseconds ahead_{};
};

std::int64_t to_microseconds(Duration span);
Duration from_microseconds(std::int64_t count);  // at most a century and a bit, either way

// Address, prefix length, transport (0 for both) and port (0 for an address), in the order that
// sorts them.
class TargetKey {
 public:
  explicit TargetKey(const policy::Target& target);
  Blob blob() const { return {{bytes_.data(), bytes_.size()}}; }

  static std::optional<policy::Target> parse(std::string_view bytes);

 private:
  std::array<char, 20> bytes_{};
};

// The columns from `target` to `held`.
void bind_block(SqlParameters& parameters, const TargetKey& target, const policy::Block& block,
                const Timeline& timeline);
std::optional<policy::Block> read_block(Row& row, const Timeline& timeline);

std::optional<policy::StandingRecord> read_standing(Row& row, const Timeline& timeline);
std::optional<policy::FailureOffence> read_failure_offence(Row& row, const Timeline& timeline);

std::string join_times(const std::vector<Instant>& times, const Timeline& timeline);
std::vector<Instant> split_times(std::string_view text, const Timeline& timeline);

bool matches(const EventFilter& filter, const Event& event);

}  // namespace sipsieve::store
