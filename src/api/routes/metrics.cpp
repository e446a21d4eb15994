#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <nlohmann/json.hpp>
#include <utility>

#include "api/cluster_status.hpp"
#include "api/list_json.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/api/routes.hpp"
#include "sipsieve/runtime/health/engine_state.hpp"

namespace sipsieve::api {
namespace {

// Prometheus's text format. Labels come escaped.
class Exposition {
 public:
  // A name that ends in _total is a counter.
  Exposition& family(std::string_view name, std::string_view help) {
    name_ = name;
    fmt::format_to(std::back_inserter(text_), "# HELP sipsieve_{0} {1}\n# TYPE sipsieve_{0} {2}\n",
                   name, help, name.ends_with("_total") ? "counter" : "gauge");
    return *this;
  }
  Exposition& value(std::uint64_t number, std::string_view labels = {}) {
    const std::string braced = labels.empty() ? "" : fmt::format("{{{}}}", labels);
    fmt::format_to(std::back_inserter(text_), "sipsieve_{}{} {}\n", name_, braced, number);
    return *this;
  }
  std::string take() { return std::move(text_); }

 private:
  std::string_view name_;
  std::string text_;
};

void write_traffic(Exposition& out, const runtime::Sample& sample) {
  out.family("messages_total", "SIP messages seen, dropped ones too.");
  for (const auto& [direction, counts] : {std::pair{"inbound", sample.engine.inbound},
                                          std::pair{"outbound", sample.engine.outbound}}) {
    for (const auto& [kind, count] :
         {std::pair{"register", counts.registers}, std::pair{"invite", counts.invites},
          std::pair{"other", counts.other}, std::pair{"response", counts.responses}}) {
      out.value(count, fmt::format(R"(direction="{}",kind="{}")", direction, kind));
    }
  }
  out.family("not_sip_total", "Keep-alives, connections, TLS records and junk that came in.")
      .value(sample.engine.not_sip);
  out.family("trusted_total", "Messages from trusted addresses.").value(sample.engine.trusted);
  out.family("dropped_total", "Messages seen that matched a block.").value(sample.engine.dropped);
  out.family("passed_total", "Messages that matched a block, were innocent, and got a pass.")
      .value(sample.engine.passed);
  out.family("passes_refused_total", "Innocent messages that were over the ration of passes.")
      .value(sample.engine.passes_refused);
  out.family("failures_total", "Wrong passwords and probes seen, whether they counted or not.")
      .value(sample.engine.wrong_passwords, R"(kind="wrong_password")")
      .value(sample.engine.probes, R"(kind="probe")");
  out.family("outage", "1 while the SBC refuses most of the names that it had accepted.")
      .value(sample.engine.outage);
  out.family("answers_missing", "1 while requests come in and nothing of the SBC's is seen.")
      .value(sample.engine.answers_missing);
  out.family("balancers", "Senders that speak the PROXY protocol, up to 16.")
      .value(sample.engine.balancers.size());
  out.family("gated_total",
             "Unverified requests that came while all senders together were over a system limit.")
      .value(sample.engine.gated);
  out.family("capture_packets_total", "Frames read.").value(sample.capture.packets);
  out.family("capture_drops_total", "Frames lost to a full capture buffer, and so never counted.")
      .value(sample.capture.dropped);
  out.family("capture_malformed_total", "Frames with broken headers or a bad checksum.")
      .value(sample.capture.wire.malformed);
  out.family("hep_messages_total", "HEP messages, by what became of them.")
      .value(sample.capture.hep.messages, R"(result="taken")")
      .value(sample.capture.hep.duplicates, R"(result="duplicate")")
      .value(sample.capture.hep.refused, R"(result="refused")")
      .value(sample.capture.hep.malformed, R"(result="malformed")");
}

void write_blocks(Exposition& out, const runtime::BlockIndex& blocks) {
  const auto by_cause = [&](const runtime::BlockIndex::CountsByCause& counts) {
    for (std::size_t i = 0; i < counts.size(); ++i) {
      out.value(counts[i], fmt::format(R"(cause="{}")", to_string(static_cast<policy::Cause>(i))));
    }
  };
  out.family("blocks", "Blocks in force.");
  by_cause(blocks.counts());
  out.family("blocks_made_total", "Blocks made, restored or taken from another node.");
  by_cause(blocks.totals());
  const runtime::BlockIndex::HoldCounts holds = blocks.holds();
  out.family("holds", "Of the blocks in force, those that are holds.").value(holds.in_force);
  out.family("holds_made_total", "Of the blocks made or taken up, those that were holds.")
      .value(holds.total);
}

void write_tables(Exposition& out, const policy::EngineStats& stats) {
  const auto tables = runtime::named_tables(stats);
  const auto by_table = [&](auto member) {
    for (const auto& [name, use] : tables)
      out.value(use.*member, fmt::format(R"(table="{}")", name));
  };
  out.family("verified_endpoints",
             "Current registrations, one for each pair of endpoint and device.")
      .value(stats.verified.size);
  out.family("table_entries", "Entries in each table.");
  by_table(&policy::TableUse::size);
  out.family("table_capacity", "The cap of each table.");
  by_table(&policy::TableUse::cap);
  out.family("table_overflows_total", "Entries evicted or refused at the cap.");
  by_table(&policy::TableUse::overflows);
}

void write_kernel_and_disk(Exposition& out, const runtime::Sample& sample) {
  const firewall::FirewallStats& kernel = sample.firewall;
  out.family("kernel_drops_total", "Packets that the kernel dropped.")
      .value(kernel.dropped_by_blocks, R"(by="block")")
      .value(kernel.dropped_by_manual_blocks, R"(by="manual_block")")
      .value(kernel.dropped_by_gate, R"(by="gate")");
  out.family("firewall_in_sync", "1 while the kernel takes changes.").value(kernel.in_sync);
  out.family("firewall_errors_total", "Netlink errors.").value(kernel.netlink_errors);
  out.family("firewall_repairs_total", "Repairs after another program changed the table.")
      .value(kernel.repairs);
  out.family("firewall_set_overflows_total", "Elements refused at a cap.")
      .value(kernel.set_overflows);
  out.family("store_healthy", "1 while state is being saved.").value(sample.store.healthy);
  out.family("store_errors_total", "Failed writes of state.").value(sample.store.write_errors);
  out.family("queue_overflows_total", "Changes lost to a full queue.")
      .value(kernel.queue_overflows, R"(queue="firewall")")
      .value(sample.verdict_overflows, R"(queue="list")")
      .value(sample.store.overflows, R"(queue="store")");
}

void write_lists(Exposition& out, const std::vector<lists::ListStatus>& statuses,
                 const firewall::FirewallStats& kernel) {
  using lists::ListStatus;
  const auto by_list = [&](auto measure) {
    for (const ListStatus& list : statuses) {
      if (const std::optional<std::uint64_t> value = measure(list)) {
        out.value(*value, fmt::format(R"(list="{}")", list.name));
      }
    }
  };
  out.family("list_entries", "Prefixes in force in each named list.");
  by_list([](const ListStatus& list) { return list.addresses.prefixes->prefixes().size(); });
  out.family("list_skipped_entries", "Entries left out as private or faulty.");
  by_list([](const ListStatus& list) {
    return list.addresses.skipped_private + list.addresses.skipped_faulty;
  });
  out.family("list_age_seconds", "Time since the list's source last confirmed its content.");
  by_list(age_seconds);
  out.family("list_last_refresh_successful",
             "0 while a list keeps its last good content, or has none.");
  by_list([](const ListStatus& list) { return list.last_error.empty(); });
  out.family("list_drops_total", "Packets that the kernel dropped for each list.");
  by_list([&](const ListStatus& list) { return dropped_by(list, kernel); });
  out.family("list_refreshes_total", "Refreshes of each list.");
  for (const ListStatus& list : statuses) {
    out.value(list.refreshes - list.failures,
              fmt::format(R"(list="{}",result="success")", list.name))
        .value(list.failures, fmt::format(R"(list="{}",result="failure")", list.name));
  }
}

void write_gate(Exposition& out, const firewall::FirewallStats& kernel, bool flooded) {
  out.family("gate_flood", "1 while the gate holds back a flood from many sources.").value(flooded);
  out.family("gate_packets_total", "Packets that met the gate.");
  for (const gate::Lane lane : gate::kLanes) {
    const auto& [passed, dropped] = kernel.lanes[lane];
    out.value(passed, fmt::format(R"(lane="{}",result="passed")", to_string(lane)))
        .value(dropped, fmt::format(R"(lane="{}",result="dropped")", to_string(lane)));
  }
  out.family("xdp_drops_total", "Of the kernel's drops, those in XDP.")
      .value(kernel.dropped_by_xdp);
  const auto attached = static_cast<std::uint64_t>(std::ranges::count_if(
      kernel.xdp, [](const firewall::XdpStatus& each) { return each.error.empty(); }));
  out.family("xdp_interfaces", "The interfaces of kernel.xdp.")
      .value(attached, R"(state="attached")")
      .value(kernel.xdp.size() - attached, R"(state="failed")");
}

void write_control(Exposition& out, const runtime::ReloadState& reloads,
                   const http::ServerStats& api) {
  out.family("reloads_total", "Reloads of settings and documents.")
      .value(reloads.successes, R"(result="success")")
      .value(reloads.failures, R"(result="failure")");
  out.family("last_reload_successful", "0 while a faulty file keeps the old limits in force.")
      .value(reloads.errors.empty());
  out.family("api_connections", "Open HTTP connections.").value(api.connections);
  out.family("api_requests_total", "HTTP requests that were answered.").value(api.requests);
  out.family("api_refusals_total", "HTTP requests and connections that were turned away.")
      .value(api.unauthorized, R"(reason="unauthorized")")
      .value(api.throttled, R"(reason="throttled")")
      .value(api.refused_connections, R"(reason="connections")");
}

void write_cluster(Exposition& out, const cluster::Status& status) {
  out.family("cluster_connected",
             "1 while Redis answers, 0 while this node counts only its own traffic.")
      .value(status.connected);
  out.family("cluster_slow", "1 while Redis takes over 100 ms to answer.").value(status.slow);
  out.family("cluster_nodes", "Live nodes, this one included.").value(status.members.size());
  out.family("cluster_documents_differ", "Nodes whose limit documents are not this node's.")
      .value(nodes_that_differ(status).size());
  out.family("cluster_disconnections_total", "Times that Redis was lost.")
      .value(status.disconnections);
  out.family("cluster_keys_sent_total", "Counters sent to Redis.").value(status.keys_sent);
  out.family("cluster_refused_total", "Entries from Redis that were not valid.")
      .value(status.refused);
  out.family("cluster_checks_alone_total", "Checks that this node decided without Redis.")
      .value(status.checks_alone);
  const cluster::SentinelStatus sentinel = status.sentinel.value_or(cluster::SentinelStatus{});
  const auto& sentinels = sentinel.sentinels;
  out.family("cluster_sentinels", "Sentinels in the settings.").value(sentinels.size());
  out.family("cluster_sentinels_answering", "Sentinels that name a master.")
      .value(std::ranges::count(sentinels, true, &cluster::SentinelHealth::answers));
  out.family("cluster_failovers_total", "Changes of the Redis master that this node followed.")
      .value(sentinel.failovers);
}

void write_trust_and_ports(Exposition& out, const RouteParts& parts) {
  const Instant now = Clock::now();
  const dns::HostResolver::Report dns = parts.resolver.report();
  const auto count = [](const auto& all, auto test) {
    return static_cast<std::uint64_t>(std::ranges::count_if(all, test));
  };
  out.family("allowances", "Addresses and prefixes that are trusted for a time.")
      .value(parts.allowances.in_force(now).size());
  out.family("host_names", "Host names in the configuration.").value(dns.hosts.size());
  out.family("host_names_failing", "Host names whose last lookup failed.")
      .value(count(dns.hosts, [](const auto& entry) { return !entry.second.error.empty(); }));
  out.family("host_lookups_total", "Lookups of host names.")
      .value(dns.lookups - dns.failures, R"(result="ok")")
      .value(dns.failures, R"(result="failed")");
  out.family("unguarded_ports", "SIP ports of this host that the settings do not list.")
      .value(count(parts.ports.ports(parts.config.snapshot()->settings(), now),
                   &capture::SipPort::needs_guard));
}

void write_webhooks(Exposition& out, const std::vector<webhooks::WebhookState>& hooks) {
  using Stats = webhooks::WebhookStats;
  const auto write = [&](std::string_view name, std::string_view help,
                         std::uint64_t Stats::* count) {
    out.family(name, help);
    // A name has no control characters, so JSON escapes it as Prometheus does.
    for (const auto& hook : hooks)
      out.value(hook.stats.*count, "webhook=" + Json(hook.name).dump());
  };
  write("webhook_delivered_total", "Events that the receiver took.", &Stats::delivered);
  write("webhook_dropped_total", "Events lost to a full queue, or rejected.", &Stats::dropped);
  write("webhook_failures_total", "Requests that failed.", &Stats::failures);
  write("webhook_pending", "Events that wait for the receiver.", &Stats::pending);
}

Checked<Response> metrics(const RouteParts& parts, const Request& /*request*/) {
  const runtime::Sample sample = parts.monitor.sample();
  Exposition out;
  out.family("build_info", "Always 1.").value(1, fmt::format(R"(version="{}")", parts.version));
  out.family("enforcing", "1 in enforce mode, 0 in observe mode.").value(sample.enforcing);
  write_traffic(out, sample);
  write_blocks(out, parts.index);
  write_tables(out, sample.engine);
  write_kernel_and_disk(out, sample);
  write_lists(out, parts.lists.statuses(), sample.firewall);
  write_gate(out, sample.firewall, parts.monitor.flood().has_value());
  write_control(out, parts.reloader.state(), parts.service.stats());
  write_trust_and_ports(out, parts);
  write_webhooks(out, parts.hooks.states());
  if (parts.peers.cluster() != nullptr) write_cluster(out, parts.peers.cluster()->status());
  return Response{.content_type = "text/plain; version=0.0.4; charset=utf-8", .body = out.take()};
}

}  // namespace

void add_metrics_route(const RouteParts& parts) {
  add_route(parts,
            {.method = "GET",
             .path = "/metrics",
             .role = Role::reader,
             .endpoint = "metrics",
             .summary = "Give the counters in Prometheus's text format",
             .response_type = "text/plain"},
            metrics);
}

}  // namespace sipsieve::api
