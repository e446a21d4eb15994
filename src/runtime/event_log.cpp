#include "sipsieve/runtime/event_log.hpp"

#include <nlohmann/json.hpp>
#include <utility>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/events/block_text.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"

namespace sipsieve::runtime {
namespace {

using nlohmann::json;

log::Fields log_fields(std::string_view event, const policy::Block& block) {
  log::Fields fields{{"SIPSIEVE_EVENT", std::string{event}}};
  const json form = to_json(block, 0);
  for (const auto& [name, value] : form.items()) {
    if (value.is_null() || name == "dropped") continue;
    std::string field = "SIPSIEVE_";
    for (const char c : name) field += c == '_' ? c : static_cast<char>(c - 'a' + 'A');
    fields.emplace_back(field, value.is_string() ? value.get<std::string>() : value.dump());
  }
  return fields;
}

// Times go in as the wall clock had them, since the history outlives the monotonic clock.
json block_detail(const policy::Block& block, std::size_t count, std::string_view by) {
  const WallClock wall;
  json detail{{"since", wall.to_json(block.since)}, {"expires", wall.to_json(block.expires)}};
  if (count > 1) detail["count"] = count;
  if (!by.empty()) detail["by"] = printable(by);
  return detail;
}

// As its event, so that the log has the words of the commands.
json logged_form(const policy::Block& block, std::size_t count) {
  json form = to_json(block, 0);
  form["count"] = count;
  return form;
}

}  // namespace

EventLog::EventLog(store::Store& store, webhooks::Webhooks& hooks, std::uint64_t last_event_id,
                   std::string node)
    : store_(store), hooks_(hooks), node_(std::move(node)), last_id_(last_event_id) {}

bool EventLog::admit(limits::Throttle& throttle, Instant now) {
  const std::scoped_lock lock{mutex_};
  return throttle.admit(now);
}

std::optional<std::uint64_t> EventLog::holds_to_tell(HoldRuns& runs, const policy::Block& block,
                                                     Instant now) {
  if (!block.held) return 1;
  const std::scoped_lock lock{mutex_};
  return runs.add(block, now);
}

void EventLog::blocked(const policy::Block& block, Instant now, std::size_t count,
                       std::string_view by) {
  const auto holds = holds_to_tell(holds_, block, now);
  if (!holds) return;
  const char* mode = observing_ ? "observe" : "enforce";
  if (!by.empty() || admit(events_, now)) {
    json detail = block_detail(block, count, by);
    detail["mode"] = mode;
    if (block.held) detail["holds"] = *holds;
    record("block", &block, 0, detail);
  }
  if (!by.empty() || admit(lines_, now)) {
    json form = logged_form(block, count);
    form["mode"] = mode;
    log::write(log::Level::info, events::block_sentence(form), log_fields("block", block));
  }
}

void EventLog::ended(const policy::Block& block, Ending why, std::uint64_t dropped, Instant now,
                     std::size_t count, std::string_view by) {
  if (!by.empty() || admit(events_, now)) {
    json detail = block_detail(block, count, by);
    detail["why"] = why == Ending::expired ? "expired" : "lifted";
    record("unblock", &block, dropped, detail);
  }
  if (why == Ending::lifted && (!by.empty() || admit(lines_, now))) {
    log::write(log::Level::info, "unblocked " + events::who(logged_form(block, count)),
               log_fields("unblock", block));
  }
}

void EventLog::reported(const policy::Block& block, Instant now) {
  const auto holds = holds_to_tell(reported_holds_, block, now);
  if (!holds) return;
  json detail = block_detail(block, 1, {});
  if (block.held) detail["holds"] = *holds;
  if (admit(events_, now)) record("report", &block, 0, detail);
  if (admit(lines_, now)) {
    log::write(log::Level::info, events::report_sentence(logged_form(block, 1)),
               log_fields("report", block));
  }
}

void EventLog::name_attacked(const policy::NameAttack& attack, Instant now) {
  const bool is_logged = admit(alerts_, now);
  if (!is_logged && !admit(events_, now)) return;
  record({.type = "name_under_attack",
          .detail = to_json(attack).dump(),
          .device = attack.device,
          .realm = attack.realm,
          .account = attack.account});
  if (!is_logged) return;
  log::write(log::Level::warning,
             fmt::format("{} is under attack: wrong passwords come from {}", attack.device,
                         counted(attack.addresses, "address")),
             {{"SIPSIEVE_EVENT", "name_under_attack"}, {"SIPSIEVE_DEVICE", attack.device}});
}

void EventLog::outage_changed(bool began, Instant now) {
  record(began ? "outage_began" : "outage_ended", nullptr, 0, json::object());
  if (!began && admit(alerts_, now))
    log::info("the outage is over: the SBC accepts known names again");
}

void EventLog::flood_started(const GateFlood& flood) {
  record("flood_started", nullptr, 0,
         {{"lane", to_string(flood.lane)}, {"dropped_per_second", flood.dropped_per_second}});
  log::write(log::Level::warning,
             fmt::format("a flood from many sources began: the gate drops {} a second",
                         counted(flood.dropped_per_second, "packet")),
             {{"SIPSIEVE_EVENT", "flood_started"}});
}

void EventLog::flood_ended(const GateFlood& flood) {
  const auto seconds = (flood.last_heavy - flood.since) / 1s;
  record("flood_ended", nullptr, 0, {{"dropped", flood.dropped}, {"seconds", seconds}});
  log::write(log::Level::info,
             fmt::format("the flood is over: the gate dropped {} in {} s",
                         counted(flood.dropped, "packet"), seconds),
             {{"SIPSIEVE_EVENT", "flood_ended"}});
}

void EventLog::reloaded(std::string_view by, const std::vector<std::string>& errors) {
  record("reload", nullptr, 0, {{"ok", errors.empty()}, {"errors", errors}, {"by", printable(by)}});
}

void EventLog::noted(std::string_view type, const json& detail, const std::string& line) {
  record(type, nullptr, 0, detail);
  log::write(log::Level::info, line, {{"SIPSIEVE_EVENT", std::string{type}}});
}

void EventLog::summarise() {
  std::unique_lock lock{mutex_};
  const std::uint64_t events = events_.take_held_back();
  const std::uint64_t lines = lines_.take_held_back();
  lock.unlock();
  if (events > 0) record("omitted", nullptr, 0, {{"count", events}});
  if (lines > 0) {
    log::info("{} more {} not logged: see `sipsieve events`", lines,
              lines == 1 ? "event was" : "events were");
  }
}

void EventLog::record(std::string_view type, const policy::Block* block, std::uint64_t dropped,
                      const json& detail) {
  store::Event event{.type = std::string{type}, .dropped = dropped, .detail = detail.dump()};
  if (block != nullptr) {
    event.block = *block;
    if (block->node.empty()) event.block->node = node_;
    event.account = block->account;
  }
  record(std::move(event));
}

void EventLog::record(store::Event event) {
  const std::scoped_lock lock{mutex_};
  event.id = ++last_id_;
  event.time = std::chrono::system_clock::now();
  if (hub_.has_subscribers()) {
    hub_.publish(event.type, to_json(event).dump(), event.account, std::to_string(event.id));
  }
  if (hooks_.wants(event.type)) hooks_.post(to_json(event));
  store_.append(std::move(event));
}

http::Response EventLog::subscribe(const http::Request& request, http::EventHub::DataFilter wants,
                                   std::uint64_t& last_id) {
  const std::scoped_lock lock{mutex_};
  last_id = last_id_;
  return hub_.subscribe(request, std::move(wants));
}

json to_json(const store::Event& event) {
  json form = event.block ? to_json(*event.block, event.dropped) : json::object();
  const json detail = json::parse(event.detail, nullptr, false);
  if (detail.is_object()) form.update(detail);
  form["id"] = event.id;
  form["time"] = seconds_json(event.time.time_since_epoch());
  form["event"] = event.type;
  return form;
}

}  // namespace sipsieve::runtime
