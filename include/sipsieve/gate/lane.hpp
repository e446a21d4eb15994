#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

namespace sipsieve::gate {

// The gate sorts unverified senders into these, best first.
enum class Lane : std::uint8_t {
  conversation,   // the SBC sent it a request, or has a call up with it
  known,          // by its standing
  proved,         // it took up a challenge
  connection,     // any other TCP SYN
  retransmitted,  // it sent a dropped packet again, on schedule
  other,
};

inline constexpr std::array kLanes{Lane::conversation, Lane::known,         Lane::proved,
                                   Lane::connection,   Lane::retransmitted, Lane::other};

constexpr std::string_view to_string(Lane lane) {
  constexpr std::array<std::string_view, kLanes.size()> kNames{
      "conversation", "known", "proved", "connection", "retransmitted", "other"};
  return kNames.at(std::to_underlying(lane));
}

template <typename T>
struct ByLane : std::array<T, kLanes.size()> {
  constexpr T& operator[](Lane lane) { return this->at(std::to_underlying(lane)); }
  constexpr const T& operator[](Lane lane) const { return this->at(std::to_underlying(lane)); }
};

struct LaneTotals {
  std::uint64_t passed = 0;
  std::uint64_t dropped = 0;
};

}  // namespace sipsieve::gate
