#pragma once

#include "policy/blocking/flood_gauge.hpp"
#include "policy/standing/trust.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::policy {

// Addresses that the operator blocks, by hand or by lists. Their packets count nowhere.
class OperatorBlocks {
 public:
  OperatorBlocks(const Trust& trust, Sink& sink) : trust_(trust), sink_(sink) {}

  // The set must outlive the next call.
  void set(const net::PrefixSet* addresses) { addresses_ = addresses; }
  const net::Prefix* find(net::Address address) const {
    return addresses_ == nullptr || addresses_->empty() ? nullptr : addresses_->find(address);
  }
  // One gauge serves them all: the packet that fills it most likely comes from the flooder.
  void count_drop(const net::Prefix& to_shed, Instant now) {
    if (gauge_.floods(now) && !trust_.overlaps(to_shed)) {
      sink_.shed(Target::of(to_shed), Drops::all, now + kShedSlice);
    }
  }

 private:
  const Trust& trust_;
  Sink& sink_;
  const net::PrefixSet* addresses_ = nullptr;
  FloodGauge gauge_;
};

}  // namespace sipsieve::policy
