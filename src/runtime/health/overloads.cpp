#include "sipsieve/runtime/health/overloads.hpp"

#include <fmt/core.h>

#include <array>
#include <string_view>

#include "sipsieve/base/counted.hpp"

namespace sipsieve::runtime {
namespace {

struct Overload {
  std::string_view what;
  std::uint64_t (*total)(const Sample&);
  bool logged_here = true;  // the firewall logs its own, with the cause
};

constexpr std::array<Overload, 16> kOverloads{{
    {"capture dropped packets: raise capture.buffer_size, or give sipsieve more CPU",
     [](const Sample& s) { return s.capture.dropped; }},
    {"the table of senders is full, and forgets the quietest: see caps.senders",
     [](const Sample& s) { return s.engine.senders.overflows; }},
    {"the table of verified endpoints is full, and takes no more: raise caps.verified",
     [](const Sample& s) { return s.engine.verified.overflows; }},
    {"the table of blocks is full: raise caps.blocks",
     [](const Sample& s) { return s.engine.blocks.overflows; }},
    {"the table of offenders is full: raise caps.offenders",
     [](const Sample& s) { return s.engine.offenders.overflows; }},
    {"the table of rule and tier keys is full: raise caps.rule_keys",
     [](const Sample& s) { return s.engine.rule_keys.overflows; }},
    {"the table of calls in progress is full: raise caps.calls",
     [](const Sample& s) { return s.engine.calls.overflows; }},
    {"the table of requests that wait for an answer is full: see caps.transactions",
     [](const Sample& s) { return s.engine.transactions.overflows; }},
    {"the table of known addresses and names is full: raise caps.standing",
     [](const Sample& s) { return s.engine.standing.overflows; }},
    {"the table of failing addresses is full: see caps.failing",
     [](const Sample& s) { return s.engine.failing.overflows; }},
    {"reassembly is out of room: see caps.fragments, caps.streams and caps.reassembly_size",
     [](const Sample& s) {
       return s.capture.wire.fragments_over_cap + s.capture.wire.streams_over_cap;
     }},
    {"a kernel set is full: see caps.blocks and caps.verified",
     [](const Sample& s) { return s.firewall.set_overflows; }, false},
    {"verdicts came faster than the kernel took them: raise caps.queue",
     [](const Sample& s) { return s.firewall.queue_overflows; }, false},
    {"the kernel refused a change: see the firewall's last error",
     [](const Sample& s) { return s.firewall.netlink_errors; }, false},
    {"verdicts came faster than they could be listed: raise caps.queue",
     [](const Sample& s) { return s.verdict_overflows; }},
    {"changes came faster than the disk took them: raise caps.queue",
     [](const Sample& s) { return s.store.overflows; }},
}};

}  // namespace

Overloads::Overloads() : alarms_(kOverloads.size()) {}

std::vector<std::string> Overloads::observe(const Sample& sample, Instant now) {
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < kOverloads.size(); ++i) {
    const Overload& kind = kOverloads[i];
    Alarm& alarm = alarms_[i];
    if (const std::uint64_t total = kind.total(sample); total > alarm.total) {
      alarm.total = total;
      alarm.recent_until = now + 1min;
    }
    const std::uint64_t more = kind.logged_here ? alarm.log.take(alarm.total, now) : 0;
    if (more > 0) lines.push_back(fmt::format("{} ({})", kind.what, counted(more, "time")));
  }
  return lines;
}

std::vector<std::string> Overloads::recent(Instant now) const {
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < kOverloads.size(); ++i) {
    if (now < alarms_[i].recent_until) lines.emplace_back(kOverloads[i].what);
  }
  return lines;
}

}  // namespace sipsieve::runtime
