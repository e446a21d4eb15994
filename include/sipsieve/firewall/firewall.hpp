#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/firewall/gate_share.hpp"
#include "sipsieve/gate/lottery.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::config {
class Snapshot;
}

namespace sipsieve::firewall {

// The reason that take_leftovers() gives. The kernel does not know when such a block was made.
inline constexpr const char* kLeftoverReason = "found in the kernel at start";

struct ManualBlock {
  net::Prefix address;
  Instant expires = kNever;
};

using policy::BlockKey;

// One interface of `kernel.xdp`.
struct XdpStatus {
  std::string interface;
  bool native = false;  // in the driver
  std::string error;    // why the program is not on it; empty if it is

  std::string_view mode() const { return native ? "native" : "generic"; }
  bool operator==(const XdpStatus&) const = default;
};

struct FirewallStats {
  bool in_sync = true;  // false while the kernel refuses changes
  std::string last_error;

  // Packets that the kernel dropped since the daemon started.
  std::uint64_t dropped_by_blocks = 0;
  std::uint64_t dropped_by_manual_blocks = 0;
  std::uint64_t dropped_by_gate = 0;
  std::map<std::string, std::uint64_t> dropped_by_list;  // of those in force, by name
  std::uint64_t dropped_by_xdp = 0;                      // of those above
  gate::ByCounter<std::uint64_t> gated_by_xdp{};         // datagrams that capture never saw
  gate::ByLane<gate::LaneTotals> lanes{};                // up to a fifth of a second behind
  std::vector<XdpStatus> xdp;

  std::uint64_t elements = 0;  // blocks and verified endpoints
  std::uint64_t updates = 0;   // elements written or deleted
  std::uint64_t repairs = 0;   // after another program changed the table
  std::uint64_t netlink_errors = 0;
  std::uint64_t set_overflows = 0;    // elements refused at a cap
  std::uint64_t queue_overflows = 0;  // verdicts lost to a full queue
  std::uint64_t connections_closed = 0;
  std::uint64_t passes = 0;  // written
  std::uint64_t passes_refused = 0;
};

// Keeps the table `inet sipsieve` equal to what it is told, from a thread of its own.
//
// The Sink methods belong to one thread at a time, and neither wait nor allocate. Any other method
// may be called from any thread but that one.
class Firewall final : public policy::Sink {
 public:
  // Claims the table and reads what an earlier run left in it, but changes nothing yet. Fails
  // without CAP_NET_ADMIN, or while another daemon has the table.
  static Result<std::unique_ptr<Firewall>> open(const config::Caps& caps);

  // Leaves the blocks to run out, and opens the gate.
  ~Firewall() override;

  void blocked(const policy::Block& block) override;
  void ended(const policy::Block& block, End how, std::uint64_t dropped) override;
  void shed(const policy::Target& target, policy::Drops drops, Instant until) override;
  void passed(const policy::Pass& pass) override;
  void lane_entered(gate::Lane lane, const net::Prefix& address, Instant until) override;
  void offences_changed(const policy::Offences& offences) override;
  void registration_changed(const policy::Registration& registration,
                            Instant endpoint_until) override;

  // The blocks that an earlier run left in the kernel. They stay in force, so the caller should
  // list those that its own records lack, and unblock the rest of what it does not want.
  std::vector<policy::Block> take_leftovers();

  // Call it once, after configure() and after the saved state has been handed over. It returns
  // when the kernel holds all of that. Until then the calls below only take note.
  Result<> start();

  // In observe mode there is no table. `local` holds this host's addresses: call again when they
  // change. Returns once the kernel follows.
  Result<> configure(const config::Snapshot& snapshot, const net::PrefixSet& local,
                     config::Mode mode);
  // While the gate is dropping strangers, whom it is sure to drop. For any thread; it never waits.
  std::optional<gate::Lottery> gate_lottery() const;
  // Does not wait.
  void set_gate_share(GateShare share);

  // Each sets the end of the manual block of exactly that prefix; prefixes may overlap. Both
  // return once the kernel follows. A list that fails leaves nothing behind.
  Result<> block(std::span<const ManualBlock> blocks);
  Result<> unblock(std::span<const net::Prefix> addresses);

  // Makes these the entries of a blocking list, which spares trunks and verified endpoints. It
  // writes only the difference, and returns once the kernel follows. One call at a time for a name.
  Result<> set_list(const std::string& name, std::shared_ptr<const net::PrefixSet> addresses);
  // The lists that an earlier run left in the kernel stay in force until this is called.
  Result<> remove_earlier_lists();

  // Returns once the kernel holds every verdict given so far.
  Result<> flush();

  // The packets that each block has dropped; absent for one that is not in the kernel. The time it
  // takes grows with the number asked for alone.
  std::vector<std::optional<std::uint64_t>> dropped(std::span<const BlockKey> blocks);

  FirewallStats stats();

 private:
  class Impl;
  explicit Firewall(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

// Deletes the table, and says whether there was one. Refused while a daemon has it.
Result<bool> remove_table();

}  // namespace sipsieve::firewall
