#pragma once

#include <filesystem>
#include <mutex>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/cluster/allowances/allowance_table.hpp"
#include "sipsieve/config/runtime_addresses.hpp"

namespace sipsieve::runtime {

class EventLog;
class Reloader;
class Unblocker;

// The allowances of the last run, so that they are in force before any block is restored.
class SavedAllowances {
 public:
  explicit SavedAllowances(const std::filesystem::path& state_dir);

  cluster::AllowanceTable& table() { return table_; }
  void add_to(config::RuntimeAddresses& addresses, Instant now) const;
  Result<> save(Instant now) const;

 private:
  const std::filesystem::path file_;
  cluster::AllowanceTable table_;
};

struct AllowOrder {
  net::Prefix address;
  Duration duration = 1h;
  std::string reason;
  std::string by;
};

// Puts what `sipsieve allow` orders in force, here or on another node. For any thread but the
// capture thread.
class Allowances {
 public:
  struct Receipt {
    cluster::Allowance allowance;
    std::size_t lifted = 0;  // blocks
    std::string warning;     // it is in force, but something else went wrong
  };

  // `node` is this node's name in a cluster, and otherwise empty.
  Allowances(SavedAllowances& saved, Reloader& reloader, Unblocker& unblocker, EventLog& events,
             std::string node, Instant now);

  // Replaces an earlier one for the same address. Fails at the cap.
  Result<Receipt> allow(const AllowOrder& order, Instant now);
  // Ends those inside `addresses`, and returns how many. Fails if that was not saved.
  Result<std::size_t> remove(const net::Prefix& addresses, const std::string& by, Instant now);
  std::vector<cluster::Allowance> in_force(Instant now) const;

  // Follows other nodes' orders, and ends what has run out. Quick when there is nothing to do.
  void follow(Instant now);

 private:
  Result<> apply(Instant now);
  void announce_changes(const std::vector<cluster::Allowance>& next, Instant now);

  SavedAllowances& saved_;
  Reloader& reloader_;
  Unblocker& unblocker_;
  EventLog& events_;
  const std::string node_;

  std::mutex mutex_;
  std::vector<cluster::Allowance> applied_;  // by address
  std::uint64_t applied_revision_;
  Instant apply_at_;  // the first end, or the next try at saving
};

// The public form: address, since, expires, seconds, reason, by and node.
nlohmann::json to_json(const cluster::Allowance& allowance);

}  // namespace sipsieve::runtime
