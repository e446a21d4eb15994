#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/cluster/local_node.hpp"
#include "sipsieve/cluster/sentinel_status.hpp"
#include "sipsieve/limits/decision.hpp"

namespace sipsieve::cluster {

class AllowanceTable;

// A live node, by its last heartbeat.
struct ClusterMember {
  std::string name;
  bool self = false;
  Instant seen;
  std::uint64_t digest = 0;  // of its documents
  double demand = 0;         // on the gate
};

struct Status {
  bool connected = false;
  bool caught_up = false;
  bool slow = false;  // Redis answers, but too late for counts to be fresh
  std::string last_error;
  std::vector<ClusterMember> members;  // by name; this node is always among them
  double gate_share = 1;
  std::vector<std::string> document_faults;

  std::uint64_t disconnections = 0;
  std::uint64_t keys_sent = 0;
  std::uint64_t changes_waiting = 0;
  std::uint64_t overflows = 0;     // changes that had to wait for a restating
  std::uint64_t refused = 0;       // what came from Redis and was not valid
  std::uint64_t checks_alone = 0;  // checks that Redis did not answer
  std::optional<SentinelStatus> sentinel;
};

// One request against a limit that Redis keeps for all nodes.
struct Check {
  enum class Kind : std::uint8_t { even_bucket, fixed_window, leaky_bucket, connect, release };

  Kind kind = Kind::even_bucket;
  std::string limit_id;
  std::string client;
  double allowed = 0;  // the capacity, count, rate or conn
  std::uint32_t burst = 0;
  Duration span{};  // the period, window or call timeout
  Duration delay{};
  std::string call_id;
};

// This node's part in a cluster. It talks to Redis on threads of its own, and goes on trying for as
// long as Redis is away. For any thread but the engine's.
class Node {
 public:
  // Absent: Redis gave no answer, and the node must decide alone.
  using CheckDone = std::function<void(std::optional<limits::Decision>)>;

  // `settings` has a redis_url. `host` is called only between start() and stop().
  Node(LocalNode& host, AllowanceTable& allowances, const config::Settings& settings,
       std::string name);
  ~Node();

  // Gives Redis a moment to answer, so that a node's first requests are not decided alone.
  void start();
  void stop();

  // Tells the other nodes of a change that was made here. Does not wait.
  void announce(Change change);
  // For an operator's unblock, before it is carried out here. Waits for the disk.
  void announce_unblock(const Lift& lift);
  // Makes a write through the API on the cluster's latest version of `document`, and tells the
  // other nodes. Waits for the disk, and a bounded time for Redis and for other writers.
  config::Edited edit(const std::string& document, const config::EditFunction& edit);

  // Does not wait: `done` is called once, on any thread.
  void check(Check check, CheckDone done);
  // Empties the buckets of a named limit.
  void forget(std::string_view limit_id);

  Status status() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sipsieve::cluster
