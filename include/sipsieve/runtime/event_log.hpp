#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/http/stream.hpp"
#include "sipsieve/limits/throttle.hpp"
#include "sipsieve/policy/failures.hpp"
#include "sipsieve/runtime/blocks/block_index.hpp"
#include "sipsieve/runtime/health/flood_watch.hpp"
#include "sipsieve/runtime/hold_runs.hpp"
#include "sipsieve/store/store.hpp"
#include "sipsieve/webhooks/webhooks.hpp"

namespace sipsieve::runtime {

enum class Ending : std::uint8_t { expired, lifted };

// Tells of each change in the history on disk, the event stream, the webhooks and the log. A storm
// of automatic blocks is thinned, and what is left out is counted. For any thread but capture.
class EventLog {
 public:
  static constexpr std::int64_t kEventBurst = 10'000;  // and as many in each ten seconds
  static constexpr std::int64_t kLineBurst = 20;       // the same

  // `node` is this node's name in a cluster, and otherwise empty.
  EventLog(store::Store& store, webhooks::Webhooks& hooks, std::uint64_t last_event_id,
           std::string node);

  // A list of `count` blocks is one event, which shows the first. `by` names who asked, if anybody.
  // Of a run of holds only some are told, and `holds` says for how many each stands.
  void blocked(const policy::Block& block, Instant now, std::size_t count = 1,
               std::string_view by = {});
  void ended(const policy::Block& block, Ending why, std::uint64_t dropped, Instant now,
             std::size_t count = 1, std::string_view by = {});
  // What a rule that only logs would have blocked, or a connection that could not be held.
  void reported(const policy::Block& block, Instant now);
  void name_attacked(const policy::NameAttack& attack, Instant now);
  // Most names that the SBC had accepted began to fail, or no longer do.
  void outage_changed(bool began, Instant now);
  void flood_started(const GateFlood& flood);
  void flood_ended(const GateFlood& flood);
  void reloaded(std::string_view by, const std::vector<std::string>& errors);
  // Something that an operator did. `line` is for the log.
  void noted(std::string_view type, const nlohmann::json& detail, const std::string& line);
  // Reports what was left out since the last call.
  void summarise();

  void set_observing(bool observing) { observing_ = observing; }

  // The stream of events from now on. `last_id` is set to the last one that it will not carry.
  http::Response subscribe(const http::Request& request, http::EventHub::DataFilter wants,
                           std::uint64_t& last_id);

 private:
  void record(std::string_view type, const policy::Block* block, std::uint64_t dropped,
              const nlohmann::json& detail);
  void record(store::Event event);
  // 1 for a block that is no hold. Absent for a hold that is not to be told.
  std::optional<std::uint64_t> holds_to_tell(HoldRuns& runs, const policy::Block& block,
                                             Instant now);
  bool admit(limits::Throttle& throttle, Instant now);

  store::Store& store_;
  webhooks::Webhooks& hooks_;
  const std::string node_;
  http::EventHub hub_;
  std::atomic<bool> observing_ = false;

  std::mutex mutex_;
  std::uint64_t last_id_;
  limits::Throttle events_{kEventBurst, 10s};
  limits::Throttle lines_{kLineBurst, 10s};
  HoldRuns holds_;
  HoldRuns reported_holds_;
  // Their own share, so that a storm of blocks does not hide them.
  limits::Throttle alerts_{kLineBurst, 10s};
};

// The public form of an event.
nlohmann::json to_json(const store::Event& event);

}  // namespace sipsieve::runtime
