#include <fmt/format.h>
#include <unistd.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "api/cluster_status.hpp"
#include "api/list_json.hpp"
#include "api/usage_json.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/json.hpp"
#include "sipsieve/runtime/blocks/block_json.hpp"
#include "sipsieve/runtime/health/engine_state.hpp"

namespace sipsieve::api {
namespace {

Json counts_json(const sip::MessageCounts& counts) {
  return {{"register", counts.registers},
          {"invite", counts.invites},
          {"other", counts.other},
          {"responses", counts.responses}};
}

Json seen_json(const policy::EngineStats& stats) {
  Json form = counts_json(stats.inbound);
  form["not_sip"] = stats.not_sip;
  form["trusted"] = stats.trusted;
  form["dropped"] = stats.dropped;
  form["gated"] = stats.gated;
  form["passed"] = stats.passed;
  form["passes_refused"] = stats.passes_refused;
  return form;
}

Json table_json(const policy::TableUse& table) {
  return {{"size", table.size}, {"cap", table.cap}, {"overflows", table.overflows}};
}

Json tables_json(const policy::EngineStats& stats, const policy::TableUse& manual_blocks) {
  Json form;
  for (const auto& [name, use] : runtime::named_tables(stats))
    form[std::string{name}] = table_json(use);
  form["manual_blocks"] = table_json(manual_blocks);
  return form;
}

Json failures_state_json(const policy::EngineStats& stats, const config::Snapshot& snapshot,
                         std::uint64_t blocks) {
  const bool enabled = snapshot.failure_limits(nullptr) != nullptr;
  return {{"enabled", enabled},
          {"note", enabled ? Json() : Json(config::kFailuresOff)},
          {"wrong_passwords", stats.wrong_passwords},
          {"probes", stats.probes},
          {"blocks", blocks},
          {"outage", stats.outage}};
}

Json balancers_json(const policy::EngineStats& stats) {
  Json list = Json::array();
  for (const net::Prefix& balancer : stats.balancers) list.push_back(net::to_string(balancer));
  return list;
}

Json capture_json(const capture::CaptureStats& stats, const config::Settings& settings,
                  bool takes_hep, std::optional<Instant> last_message) {
  Json links = Json::array();
  for (const auto& [name, up] : stats.interfaces) links.push_back({{"name", name}, {"up", up}});
  return {{"interfaces", settings.capture.interfaces},
          {"links", links},
          {"ports", settings.capture.ports},
          {"tls_ports", settings.capture.tls_ports},
          {"packets", stats.packets},
          {"drops", stats.dropped},
          {"last_message", Json(runtime::WallClock{}.to_json(last_message.value_or(kNever)))},
          {"malformed", stats.wire.malformed},
          {"duplicates", stats.wire.duplicates},
          {"forged", stats.wire.forged},
          {"fragments_incomplete", stats.wire.fragments_incomplete},
          {"fragments_over_cap", stats.wire.fragments_over_cap},
          {"streams_over_cap", stats.wire.streams_over_cap},
          {"stream_gaps", stats.wire.stream_gaps},
          {"datagrams_held", stats.wire.datagrams_held},
          {"streams_held", stats.wire.streams_held},
          {"bytes_held", stats.wire.bytes_held},
          {"hep", !takes_hep ? Json()
                             : Json{{"messages", stats.hep.messages},
                                    {"duplicates", stats.hep.duplicates},
                                    {"refused", stats.hep.refused},
                                    {"malformed", stats.hep.malformed}}}};
}

Json xdp_json(const std::vector<firewall::XdpStatus>& interfaces) {
  Json list = Json::array();
  for (const firewall::XdpStatus& each : interfaces) {
    list.push_back({{"interface", each.interface},
                    {"attached", each.error.empty()},
                    {"mode", each.error.empty() ? Json(each.mode()) : Json()},
                    {"error", text_or_null(each.error)}});
  }
  return list;
}

Json gate_json(const firewall::FirewallStats& stats,
               const std::optional<runtime::GateFlood>& flood) {
  Json form{{"flood", nullptr}, {"lanes", Json::array()}};
  for (const gate::Lane lane : gate::kLanes) {
    const auto& [passed, dropped] = stats.lanes[lane];
    form["lanes"].push_back({{"lane", to_string(lane)}, {"passed", passed}, {"dropped", dropped}});
  }
  if (flood) {
    form["flood"] = {{"since", Json(runtime::WallClock{}.to_json(flood->since))},
                     {"lane", to_string(flood->lane)},
                     {"dropped", flood->dropped},
                     {"dropped_per_second", flood->dropped_per_second}};
  }
  return form;
}

Json firewall_json(const runtime::Sample& sample) {
  const firewall::FirewallStats& stats = sample.firewall;
  const char* working = sample.enforcing ? "ok" : "off";
  return {{"state", stats.in_sync ? working : "failing"},
          {"errors", stats.netlink_errors},
          {"repairs", stats.repairs},
          {"set_full", stats.set_overflows},
          {"last_error", text_or_null(stats.last_error)},
          {"elements", stats.elements},
          {"updates", stats.updates},
          {"queue_overflows", stats.queue_overflows},
          {"dropped_by_blocks", stats.dropped_by_blocks},
          {"dropped_by_manual_blocks", stats.dropped_by_manual_blocks},
          {"dropped_by_gate", stats.dropped_by_gate},
          {"dropped_by_xdp", stats.dropped_by_xdp},
          {"xdp", xdp_json(stats.xdp)},
          {"connections_closed", stats.connections_closed}};
}

Json store_json(const runtime::Sample& sample) {
  return {{"state", sample.store.healthy ? "ok" : "failing"},
          {"errors", sample.store.write_errors},
          {"last_error", text_or_null(sample.store.last_error)},
          {"pending", sample.store.pending},
          {"queue_overflows", sample.store.overflows + sample.verdict_overflows}};
}

Json config_json(const config::Snapshot& snapshot, const runtime::ReloadState& reloads) {
  return {{"file", snapshot.settings_file().string()},
          {"accounts", snapshot.accounts().size()},
          {"devices", snapshot.device_count()},
          {"digest", fmt::format("{:016x}", snapshot.digest())},
          {"loaded", Json(runtime::WallClock{}.to_json(reloads.loaded))},
          {"reloads", reloads.successes},
          {"reload_failures", reloads.failures},
          {"errors", reloads.errors},
          {"restart_needed", reloads.restart_needed}};
}

std::vector<std::string> problems_of(const runtime::Sample& sample,
                                     const runtime::ReloadState& reloads) {
  std::vector<std::string> lines;
  if (!sample.firewall.in_sync) {
    lines.push_back("the kernel refuses changes: " + sample.firewall.last_error);
  }
  for (const firewall::XdpStatus& each : sample.firewall.xdp) {
    if (!each.error.empty())
      lines.push_back(fmt::format("no XDP on {}: {}", each.interface, each.error));
  }
  if (!sample.store.healthy)
    lines.push_back("state is not being saved: " + sample.store.last_error);
  for (const auto& [name, up] : sample.capture.interfaces) {
    if (!up) lines.push_back(fmt::format("interface {} is down or gone", name));
  }
  if (!reloads.errors.empty()) {
    lines.push_back("the last reload failed, and the old limits stay: " + reloads.errors.front());
  }
  if (!reloads.restart_needed.empty()) {
    lines.push_back(
        fmt::format("restart sipsieve to apply {}", fmt::join(reloads.restart_needed, ", ")));
  }
  return lines;
}

Checked<Response> status(const RouteParts& parts, const Request& request) {
  const runtime::Sample sample = parts.monitor.sample();
  // After the sample, so that every message that it counts has its block counted too.
  parts.recorder.settle();
  const Instant now = Clock::now();
  parts.manual.expire(now);
  const auto active = parts.config.get();
  const config::Settings& at_start = parts.reloader.started_with();
  const runtime::ReloadState reloads = parts.reloader.state();
  const runtime::BlockIndex::CountsByCause counts = parts.index.counts();
  const std::uint64_t blocks = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  const std::uint64_t manual = counts.at(std::to_underlying(policy::Cause::manual));
  std::vector<std::string> problems = problems_of(sample, reloads);
  for (std::string& line : runtime::traffic_problems(sample.engine))
    problems.push_back(std::move(line));
  for (std::string& line : parts.monitor.overloads(now)) problems.push_back(std::move(line));
  const std::vector<lists::ListStatus> named_lists = parts.lists.statuses();
  for (std::string& line : list_problems(named_lists)) problems.push_back(std::move(line));
  Json cluster;
  if (parts.peers.cluster() != nullptr) {
    const cluster::Status state = parts.peers.cluster()->status();
    for (std::string& line : cluster_problems(state)) problems.push_back(std::move(line));
    cluster = cluster_json(state, at_start.cluster, now);
  }

  Json state{
      {"version", parts.version},
      {"node", parts.node},
      {"pid", ::getpid()},
      {"mode", to_string(active->mode)},
      {"started", Json(runtime::WallClock{}.to_json(parts.started))},
      {"uptime_seconds", (now - parts.started) / 1s},
      {"healthy", sample.firewall.in_sync},
      {"problems", problems},
      {"capture", capture_json(sample.capture, active->snapshot->settings(),
                               at_start.hep.listen.has_value(), parts.monitor.last_message())},
      {"seen", seen_json(sample.engine)},
      {"sent", counts_json(sample.engine.outbound)},
      {"blocks",
       {{"total", blocks},
        {"automatic", blocks - manual},
        {"manual", manual},
        {"held", parts.index.holds().in_force}}},
      {"failures", failures_state_json(sample.engine, *active->snapshot,
                                       counts.at(std::to_underlying(policy::Cause::failures)))},
      {"answers_missing", sample.engine.answers_missing},
      {"balancers", balancers_json(sample.engine)},
      {"verified", sample.engine.verified.size},
      {"tables", tables_json(sample.engine, {.size = manual, .cap = at_start.caps.manual_blocks})},
      {"lists", lists_json(named_lists, sample.firewall)},
      {"firewall", firewall_json(sample)},
      {"gate", gate_json(sample.firewall, parts.monitor.flood())},
      {"store", store_json(sample)},
      {"config", config_json(*active->snapshot, reloads)},
      {"cluster", cluster}};
  for (const auto add : {add_port_status, add_host_status, add_webhook_status}) add(parts, state);
  state["allowed"] = parts.allowances.in_force(now).size();
  return http::success(request, state);
}

Checked<Response> health(const RouteParts& parts, const Request& /*request*/) {
  if (const auto why = parts.monitor.fault(Clock::now())) {
    return http::plain_json({{"status", "failing"}, {"reason", *why}}, 503);
  }
  return http::plain_json({{"status", "ok"}});
}

Checked<Response> reload(const RouteParts& parts, const Request& request) {
  const auto before = parts.config.snapshot();
  const auto state = parts.reloader.reload(request.caller.name);
  if (!state) return http::refusal_with_data(request, 400, {{"errors", state.error()}});
  parts.resolver.refresh();
  parts.lists.wait_until_loaded();
  const auto after = parts.config.snapshot();
  return http::success(request, {{"accounts", after->accounts().size()},
                                 {"devices", after->device_count()},
                                 {"changed", after->digest() != before->digest() ||
                                                 after->settings() != before->settings()},
                                 {"restart_needed", state->restart_needed}});
}

}  // namespace

void add_status_routes(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/v2/status",
             .role = Role::reader,
             .endpoint = "status",
             .summary = "Show the state and the counters of every part",
             .response_schema = "Status"},
            status);
  add_route(parts,
            {.method = "GET",
             .path = "/health",
             .role = Role::anyone,
             .reach = Reach::filtered,
             .pool = HandlerPool::immediate,
             .endpoint = "health",
             .free = true,
             .summary = "Answer 200 while floods can be stopped, and 503 otherwise",
             .response_schema = "Health"},
            health);
  add_route(parts,
            {.method = "POST",
             .path = "/v2/reload",
             .pool = HandlerPool::slow,
             .endpoint = "reload",
             .summary = "Read the settings and the limit documents again",
             .response_schema = "Reloaded"},
            reload);
}

}  // namespace sipsieve::api
