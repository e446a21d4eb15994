#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace sipsieve::policy {

// An answer does not show its request's User-Agent, and before an address has failed there is no
// record to keep it in. So the last few are kept here, for the moment until their answers come.
class LastUserAgents {
 public:
  void note(std::uint64_t endpoint_id, std::string_view user_agent) {
    Kept& kept = kept_[endpoint_id % kept_.size()];
    kept.endpoint_id = endpoint_id;
    kept.size = static_cast<std::uint8_t>(user_agent.copy(kept.text.data(), kept.text.size()));
  }
  // Empty if another endpoint has taken its place.
  std::string_view of(std::uint64_t endpoint_id) const {
    const Kept& kept = kept_[endpoint_id % kept_.size()];
    return {kept.text.data(), kept.endpoint_id == endpoint_id ? kept.size : std::size_t{0}};
  }

 private:
  struct Kept {
    std::uint64_t endpoint_id = 0;
    std::uint8_t size = 0;
    std::array<char, 55> text{};
  };
  std::array<Kept, 128> kept_{};
};

}  // namespace sipsieve::policy
