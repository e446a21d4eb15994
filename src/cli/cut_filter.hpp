#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "sipsieve/net/delivery.hpp"

namespace sipsieve::cli {

// Keeps from `suggest` the messages that a capture cut off before their names. Nobody could be
// charged with them, so they would raise no device's or account's peak.
class CutFilter final : public net::Receiver {
 public:
  explicit CutFilter(net::Receiver& receiver) : receiver_(receiver) {}

  void receive(const net::Delivery& delivery) override;

  std::uint64_t left_out() const;
  // "600 of 1,200 REGISTERs", for a kind of which too many are left out for the peaks to be right.
  // Empty if there is none.
  std::string serious_loss() const;

 private:
  struct CutCount {
    std::uint64_t seen = 0;
    std::uint64_t left_out = 0;
  };

  net::Receiver& receiver_;
  std::array<CutCount, 4> tallies_{};  // by sip::Method, and then the SBC's answers
};

}  // namespace sipsieve::cli
