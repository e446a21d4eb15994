// The badge, the problems and the figures.

import { Refusal, ask, askHealth, session } from "./api.js";
import { showGate } from "./gate.js";
import { Poller } from "./poller.js";
import { byId, element, setChildren, setText } from "./views.js";
import { count, counted, duration } from "./words.js";

// A daemon that hangs must not keep a green badge for long.
const PATIENCE_MS = 4000;

function showBadge(tone, text) {
  byId("mode").className = `badge ${tone}`;
  byId("mode").hidden = false;
  setText(byId("mode"), text);
  document.title = tone === "bad" ? `${text} · sipsieve` : "sipsieve";
}

function figure(name, value, note = "", tone = "") {
  return element("div", tone, element("dt", "quiet", name),
                 element("dd", "", count(value), " ", element("span", "quiet", note)));
}

function failuresFigure({ enabled, wrong_passwords: wrong, probes }) {
  return figure("Wrong passwords", wrong, enabled ? counted(probes, "probe") : "nobody is blocked for them", enabled ? "" : "warn");
}

// Capture's own count would miss what XDP drops.
function kernelDrops({ firewall, lists }) {
  const byLists = lists.reduce((sum, list) => sum + list.dropped, 0);
  return firewall.dropped_by_blocks + firewall.dropped_by_manual_blocks + firewall.dropped_by_gate + byLists;
}

function showStatus(status) {
  setText(byId("node"), `${status.node} · version ${status.version} · up ${duration(status.uptime_seconds)}`);
  byId("problems").hidden = status.problems.length === 0;
  setChildren(byId("problems"), status.problems.map((text) => element("li", "", text)));
  const { total, held } = status.blocks;
  const enforcing = status.mode === "enforce";
  session.observing = !enforcing;
  setText(byId("blocked-title"), enforcing ? "Blocked" : "Would be blocked");
  byId("figures").hidden = false;
  setChildren(byId("figures"), [
    figure("Blocks in force", total - held, held > 0 ? `and ${counted(held, "hold")}` : ""),
    figure("Verified endpoints", status.verified),
    failuresFigure(status.failures),
    enforcing ? figure("Dropped by the kernel", kernelDrops(status))
              : figure("Would have been dropped", status.seen.dropped),
    figure("Missed by capture", status.capture.drops, "", status.capture.drops > 0 ? "warn" : ""),
  ]);
}

// /health answers even when capture is stuck, and /v2/status, which waits for capture, does not.
async function load() {
  const [health, answer] = await Promise.allSettled([askHealth(PATIENCE_MS), ask("status", { patienceMs: PATIENCE_MS })]);
  const fault = health.value;
  if (answer.reason) throw Object.assign(answer.reason, { fault });
  return { fault, status: answer.value.data };
}

export function startStatus() {
  new Poller({
    parts: ["figures", "problems", "node", "gate"],
    paced: false,
    load,
    show({ fault, status }) {
      if (fault || !status.healthy) showBadge("bad", `Failing: ${fault ?? "the kernel refuses changes"}`);
      else if (status.mode === "enforce") showBadge("good", "Enforcing");
      else showBadge("warn", "Observing: nothing is dropped");
      showStatus(status);
      showGate(status.gate, status.firewall);
    },
    fail(error) {
      if (error.fault) showBadge("bad", `Failing: ${error.fault}`);
      else if (error instanceof Refusal) showBadge("warn", "State unknown");
      else showBadge("bad", "No answer from the daemon");
    },
  });
  // A hidden tab asks nothing, so what it knew may be hours old when it is shown again.
  document.addEventListener("visibilitychange", () => showBadge("", "Checking…"));
}
