#pragma once

#include "policy/blocking/innocence.hpp"
#include "policy/expiring_table.hpp"
#include "policy/ration.hpp"

namespace sipsieve::policy {

// The passes that are in the kernel, and the rations that keep them from carrying a flood.
//
// A message counts, and is followed, when it gets its pass. Its retransmission, which is what
// reaches the SBC, then counts nowhere.
class Passes {
 public:
  Passes(const Ids& ids, Sink& sink) : ids_(ids), sink_(sink) {}

  // SIP sends the same bytes again only over UDP, and HEP does not show the kernel's datagram.
  static bool can_serve(const ParsedMessage& parsed) {
    return parsed.delivery.udp_length != 0 && parsed.message.kind != sip::Kind::not_sip;
  }
  // True if this is the retransmission that a pass lets through.
  bool redeem(const ParsedMessage& parsed, Instant now);
  // False if a ration is used up.
  bool issue(const Inbound& inbound, Innocence innocence);

  void sweep(Instant now);
  TableUse use() const { return issued_.use(); }
  std::uint64_t refused() const { return refused_; }

 private:
  struct IssuedPass {
    std::uint64_t id = 0;
    Instant expires;
    Instant at;
  };
  struct PassRation {
    std::uint64_t id = 0;
    Instant expires = Instant::min();  // when it is full again
  };
  static constexpr std::size_t kMostRecords = 16'384;

  std::uint64_t id_of(const ParsedMessage& parsed) const;
  bool take_ration(const Inbound& inbound, Innocence innocence);

  Ids ids_;
  Sink& sink_;
  ExpiringTable<IssuedPass> issued_{kMostRecords};
  ExpiringTable<PassRation> rations_{kMostRecords};
  // Calls that are up have their own, which no other pass can use up.
  Instant calls_full_at_ = Instant::min();
  Instant others_full_at_ = Instant::min();
  std::uint64_t refused_ = 0;
};

}  // namespace sipsieve::policy
