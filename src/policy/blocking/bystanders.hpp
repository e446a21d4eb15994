#pragma once

#include "policy/conversations/conversations.hpp"
#include "policy/standing/standings.hpp"

namespace sipsieve::policy {

// Tells whether more than the offender's excess depends on an endpoint. Over TCP the kernel cannot
// drop one message and keep the next, so such a connection is reported where UDP would be held.
class Bystanders {
 public:
  Bystanders(const Standings& standings, const Conversations& conversations)
      : standings_(standings), conversations_(conversations) {}

  // It carries a call, or other devices than the sender.
  bool depend_on(const Attribution& sender, Instant now) const {
    return conversations_.has_call(sender.endpoint_id) || is_balancer(sender, now) ||
           standings_.registry().has_others(sender.endpoint_id, sender.device_id, 1, now);
  }
  bool is_balancer(const Attribution& sender, Instant now) const {
    return standings_.is_balancer(sender.endpoint, sender.address_id, now);
  }

 private:
  const Standings& standings_;
  const Conversations& conversations_;
};

}  // namespace sipsieve::policy
