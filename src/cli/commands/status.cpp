#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "cli/client/daemon_link.hpp"
#include "cli/client/fields.hpp"
#include "cli/commands.hpp"
#include "cli/output/human.hpp"
#include "cli/output/text_table.hpp"
#include "sipsieve/net/ports.hpp"

namespace sipsieve::cli {
namespace {

// "stream gaps 3, malformed 1": those of an object's counters that are not zero.
std::string counters_in_words(const Json& counters, const std::set<std::string>& but = {}) {
  std::vector<std::string> parts;
  for (const auto& [key, value] : counters.items()) {
    if (!value.is_number_unsigned() || value == 0 || but.contains(key)) continue;
    std::string name = key;
    std::ranges::replace(name, '_', ' ');
    parts.push_back(fmt::format("{} {}", name, grouped(value.get<std::uint64_t>())));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string ports_in_words(const Json& capture, const char* key) {
  const Json& ports = field(capture, key);
  return ports.is_array() ? net::describe_ports(ports.get<std::vector<std::uint16_t>>()) : "";
}

void add_capture_facts(Facts& facts, const Json& capture) {
  std::string where = fmt::format("{}, port {}", fmt::join(texts(capture, "interfaces"), " "),
                                  ports_in_words(capture, "ports"));
  if (const auto tls = ports_in_words(capture, "tls_ports"); !tls.empty()) {
    where += fmt::format(", TLS port {}", tls);
  }
  facts.add("Capture", where);
  const std::uint64_t drops = number(capture, "drops");
  facts.add(
      "",
      fmt::format("{}, {} lost; {}", counted(number(capture, "packets"), "packet"), grouped(drops),
                  field(capture, "last_message").is_null()
                      ? "no SIP yet"
                      : "last SIP at " + local_time(real(capture, "last_message"))),
      drops > 0 ? Style::warning : Style::plain);
  if (auto rest = counters_in_words(capture, {"packets", "drops", "last_message"}); !rest.empty()) {
    facts.add("", rest);
  }
  if (const Json& hep = field(capture, "hep"); !hep.is_null()) {
    const std::string counters = counters_in_words(hep);
    facts.add("HEP", counters.empty() ? "nothing yet" : counters);
  }
}

void add_traffic_facts(Facts& facts, const Json& state) {
  const Json& seen = field(state, "seen");
  const auto count = [&](const char* key) { return grouped(number(seen, key)); };
  facts.add("Received",
            fmt::format("{} REGISTER, {} INVITE, {} other, {}, {} not SIP", count("register"),
                        count("invite"), count("other"),
                        counted(number(seen, "responses"), "response"), count("not_sip")));
  facts.add("", fmt::format("{} trusted, {} blocked, {} unverified while the system limit was full",
                            count("trusted"), count("dropped"), count("gated")));
  const Json& blocks = field(state, "blocks");
  const std::uint64_t holds = number(blocks, "held");
  facts.add("Blocks",
            fmt::format("{} ({} automatic, {} by hand){}", grouped(number(blocks, "total")),
                        grouped(number(blocks, "automatic")), grouped(number(blocks, "manual")),
                        holds > 0 ? ", with " + counted(holds, "hold") : ""));
  for (const Json& list : field(state, "lists")) {
    facts.add("List", fmt::format("{}: {}s {}", text(list, "name"), text(list, "action"),
                                  counted(number(list, "entries"), "prefix")));
  }
  facts.add("Verified", counted(number(state, "verified"), "registration"));
}

void add_failure_facts(Facts& facts, const Json& failures) {
  if (failures.is_null()) return;
  if (!flag(failures, "enabled"))
    return facts.add("Failures", text(failures, "note"), Style::warning);
  facts.add("Failures", fmt::format("{}, {}; {} in force",
                                    counted(number(failures, "wrong_passwords"), "wrong password"),
                                    counted(number(failures, "probes"), "probe"),
                                    counted(number(failures, "blocks"), "block")));
}

void add_part_facts(Facts& facts, const std::string& label, const Json& part) {
  std::string line = text(part, "state");
  const Style style = line == "failing" ? Style::bad : Style::plain;
  if (auto counters = counters_in_words(part); !counters.empty()) line += "; " + counters;
  if (auto error = text(part, "last_error"); !error.empty()) line += "; last error: " + error;
  facts.add(label, line, style);
}

void add_xdp_facts(Facts& facts, const Json& firewall) {
  for (const Json& each : field(firewall, "xdp")) {
    if (!flag(each, "attached")) continue;
    facts.add("", fmt::format("XDP on {}, {}", text(each, "interface"), text(each, "mode")));
  }
}

void add_gate_facts(Facts& facts, const Json& gate) {
  if (gate.is_null()) return;
  if (const Json& flood = field(gate, "flood"); flood.is_null()) {
    facts.add("Gate", "no flood");
  } else {
    facts.add(
        "Gate",
        fmt::format("a flood from many sources since {}: dropping {} a second",
                    local_time(real(flood, "since")), grouped(number(flood, "dropped_per_second"))),
        Style::warning);
  }
  for (const Json& lane : field(gate, "lanes")) {
    if (number(lane, "passed") + number(lane, "dropped") == 0) continue;
    facts.add("", fmt::format("lane {}: {} passed, {} dropped", text(lane, "lane"),
                              grouped(number(lane, "passed")), grouped(number(lane, "dropped"))));
  }
}

void add_config_facts(Facts& facts, const Json& config) {
  facts.add("Settings", text(config, "file"));
  facts.add("", fmt::format("{}, {}; loaded at {}", counted(number(config, "accounts"), "account"),
                            counted(number(config, "devices"), "device"),
                            local_time(real(config, "loaded"))));
  for (const std::string& error : texts(config, "errors")) facts.add("", error, Style::bad);
}

void add_trust_facts(Facts& facts, const Json& state) {
  constexpr std::size_t kMostHosts = 10;
  std::size_t shown = 0;
  for (const Json& host : field(state, "hosts")) {
    if (shown == kMostHosts) break;
    const std::string addresses = fmt::format("{}", fmt::join(texts(host, "addresses"), " "));
    facts.add(shown++ == 0 ? "Hosts" : "",
              text(host, "name") + ": " + (addresses.empty() ? "no address" : addresses),
              text(host, "last_error").empty() ? Style::plain : Style::warning);
  }
  if (const std::uint64_t all = number(state, "host_count"); all > shown)
    facts.add("", fmt::format("and {} more", grouped(all - shown)));
  if (const std::uint64_t allowed = number(state, "allowed"); allowed > 0) {
    facts.add("Allowed", counted(allowed, "address") + " for a time: see `sipsieve allow`");
  }
}

void add_webhook_facts(Facts& facts, const Json& hooks) {
  for (const Json& hook : hooks) {
    const std::string counters = counters_in_words(hook, {"last_delivery"});
    facts.add("Webhook", fmt::format("{}: {}", text(hook, "name"),
                                     counters.empty() ? "nothing yet" : counters));
  }
}

void add_cluster_facts(Facts& facts, const Json& cluster) {
  if (cluster.is_null()) return;
  const std::string state = text(cluster, "state");
  facts.add("Cluster", fmt::format("{}, {}", state, text(cluster, "redis")),
            state == "connected" ? Style::plain : Style::bad);
  if (const Json& sentinel = field(cluster, "sentinel"); !sentinel.is_null()) {
    const Json& all = field(sentinel, "sentinels");
    const auto answering = static_cast<std::size_t>(std::count_if(
        all.begin(), all.end(), [](const Json& one) { return flag(one, "answers"); }));
    const std::string master = text(sentinel, "master");
    facts.add("",
              fmt::format("master {}; {} of {} Sentinels answer",
                          master.empty() ? "unknown" : master, answering, all.size()),
              answering == all.size() ? Style::plain : Style::warning);
  }
  for (const Json& node : field(cluster, "nodes")) {
    const bool differs = flag(node, "documents_differ");
    facts.add("",
              fmt::format("{}: {}{}", text(node, "node"),
                          flag(node, "self")
                              ? "this node"
                              : "seen " + short_span(real(node, "seen_seconds_ago")) + " ago",
                          differs ? ", with other documents" : ""),
              differs ? Style::warning : Style::plain);
  }
}

void print_table_use(const Console& console, const Json& tables) {
  constexpr auto kRight = TextTable::Align::right;
  TextTable table{{{"TABLE"}, {"ENTRIES", kRight}, {"CAP", kRight}, {"OVER CAP", kRight}}};
  for (const auto& [name, use] : tables.items()) {
    const std::uint64_t overflows = number(use, "overflows");
    table.add({{name},
               {grouped(number(use, "size"))},
               {grouped(number(use, "cap"))},
               {grouped(overflows), overflows > 0 ? Style::warning : Style::plain}});
  }
  table.print(console);
}

void print_status(const Console& console, const Json& state) {
  Facts facts;
  facts.add("Daemon", fmt::format("sipsieve {} on {}, pid {}, up {}", text(state, "version"),
                                  text(state, "node"), number(state, "pid"),
                                  short_span(real(state, "uptime_seconds"))));
  if (text(state, "mode") == "observe") {
    facts.add("Mode", "observe: blocks are reported, and nothing is dropped", Style::warning);
  } else {
    facts.add("Mode", text(state, "mode"));
  }
  const auto problems = texts(state, "problems");
  if (problems.empty()) facts.add("Health", "ok", Style::good);
  for (const std::string& problem : problems) facts.add("Problem", problem, Style::bad);
  add_capture_facts(facts, field(state, "capture"));
  add_traffic_facts(facts, state);
  add_failure_facts(facts, field(state, "failures"));
  add_part_facts(facts, "Firewall", field(state, "firewall"));
  add_xdp_facts(facts, field(state, "firewall"));
  add_gate_facts(facts, field(state, "gate"));
  add_part_facts(facts, "Store", field(state, "store"));
  add_trust_facts(facts, state);
  add_webhook_facts(facts, field(state, "webhooks"));
  add_config_facts(facts, field(state, "config"));
  add_cluster_facts(facts, field(state, "cluster"));
  facts.print(console);
  console.line("");
  print_table_use(console, field(state, "tables"));
}

}  // namespace

Outcome<> status(const Context& context) {
  const auto link = DaemonLink::open(context);
  if (!link) return std::unexpected(link.error());
  const auto state = link->ask("GET", "/v2/status");
  if (!state) return std::unexpected(state.error());
  if (context.json) {
    context.console.json(*state);
  } else {
    print_status(context.console, *state);
  }
  return {};
}

}  // namespace sipsieve::cli
