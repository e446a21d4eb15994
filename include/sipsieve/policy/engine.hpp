#pragma once

#include <map>
#include <memory>
#include <memory_resource>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/gate/lottery.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/net/prefix_set.hpp"
#include "sipsieve/policy/report.hpp"
#include "sipsieve/policy/sharing.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::config {
class Snapshot;
}

namespace sipsieve::policy {

class MessageBatch;

// Turns deliveries into verdicts. It has no clock, does no I/O and belongs to one thread: other
// threads hand their calls to that one. Every call is short enough to run between two packets.
class Engine final : public net::Receiver {
 public:
  using SnapshotPtr = std::shared_ptr<const config::Snapshot>;
  using PrefixSetPtr = std::shared_ptr<const net::PrefixSet>;

  // The caps on tables are read from this first snapshot alone.
  Engine(SnapshotPtr snapshot, Sink& sink, const Hasher& hasher = Hasher::random());
  ~Engine() override;

  // May hold a few deliveries back, to fetch their records from memory side by side.
  void receive(const net::Delivery& delivery) override { take(delivery); }
  // The same. False for a delivery that has lost the gate's lottery, and is worth no more work.
  bool take(const net::Delivery& delivery);
  // The same for deliveries that were gathered elsewhere, in a batch of this engine's.
  void receive(MessageBatch& batch);
  MessageBatch make_batch(std::size_t size, std::pmr::memory_resource& memory) const;
  // Judges what is held back and moves time on. Call it after each block of frames, and at least
  // every 50 ms. Every other call below sees the time of the last delivery or advance.
  void advance(Instant now);

  // Keeps counters and blocks, but lifts those of addresses that became trusted. Returns the old
  // snapshot, which is too slow to free on the capture thread.
  SnapshotPtr configure(SnapshotPtr snapshot);
  // This host's addresses, for `trust_local`.
  void set_local_addresses(net::PrefixSet addresses);
  // The addresses blocked by hand, whose packets count nowhere. Returns the old set.
  PrefixSetPtr set_manual_blocks(PrefixSetPtr addresses);
  // The same for the addresses of all blocking lists, which spare verified endpoints.
  PrefixSetPtr set_listed(PrefixSetPtr addresses);
  // The lists that those addresses came from, to count their messages by. Returns the old ones.
  std::map<std::string, PrefixSetPtr> name_lists(std::map<std::string, PrefixSetPtr> lists);
  std::map<std::string, std::uint64_t> messages_by_list() const;
  // While the gate is dropping strangers: whom it is sure to drop. Those are not parsed.
  void set_lottery(const std::optional<gate::Lottery>& lottery);
  // All the requests that XDP has dropped at the gate, which count in EngineStats::unverified.
  void set_gated_unseen(const gate::ByCounter<std::uint64_t>& requests);
  // Unix time minus Instant, for windows that are aligned to the epoch.
  void set_epoch_offset(Duration offset);

  // Lifts the automatic blocks of every address and endpoint in `addresses` or, with a port, of
  // those endpoints alone, and forgets their offences and counts. Returns how many it lifted.
  std::size_t unblock(const net::Prefix& addresses, std::optional<std::uint16_t> port);

  // State from disk or another node. The sink hears of whatever is taken, and nothing is taken that
  // is over, is trusted or would shorten a block.
  void adopt(const Block& block);
  void adopt(const Offences& offences);
  void adopt(const Registration& registration);
  void adopt(const StandingRecord& record);
  void adopt(const Failure& failure);
  void adopt(const FailureOffence& offence);

  // Starts or goes on sharing counts among this many live nodes. `again` queues every key anew, for
  // when what was said before is lost.
  void share(std::size_t nodes, bool again = false);
  // Up to about `most` keys whose counts changed. Those near a limit come first, and with
  // `urgent_only` alone: take those often, and the rest less so.
  std::vector<SharedKey> take_changes(std::size_t most, bool urgent_only);
  // The bins of all the other live nodes for one key, in any order. Any values are safe.
  void set_remote(const SharedHandle& handle, std::span<const SharedBin> bins);
  // Lifts one block, as the node that made it did.
  void lift(const Target& target, Drops drops);

  // The time of the delivery being judged. The only call that a Sink may make.
  Instant now() const;
  EngineStats stats() const;
  // How many deliveries a block in force has matched so far.
  std::uint64_t dropped(const Target& target, Drops drops) const;
  // Each adds the next few thousand to the list, and moves `cursor` (first 0). True at the end.
  bool tier_buckets(std::vector<TierBucket>& buckets, std::size_t& cursor) const;
  bool registrations(std::vector<Registration>& registrations, std::size_t& cursor) const;
  bool standing_records(std::vector<StandingRecord>& records, std::size_t& cursor) const;
  bool failure_offences(std::vector<FailureOffence>& offences, std::size_t& cursor) const;
  bool failing_names(std::vector<FailingName>& names, std::size_t& cursor) const;
  Findings find_address(net::Address address, std::optional<std::uint16_t> port) const;
  Findings find_device(std::string_view user, std::string_view realm) const;
  Findings find_realm(std::string_view realm) const;
  // Looks at the next few thousand records. True when the survey is complete.
  bool survey(Survey& survey) const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::policy
