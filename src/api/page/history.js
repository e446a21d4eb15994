// Past events.

import { ask } from "./api.js";
import { whoCell } from "./blocks.js";
import { Poller, SELDOM_MS } from "./poller.js";
import { RemoteTable } from "./table.js";
import { badge, byId, detail, link } from "./views.js";
import { capital, count, counted, duration, lengthOf, moment, reasonFor } from "./words.js";

const by = (event) => event.by && `by ${event.by}`;
const others = (event) => event.count > 1 && `with ${count(event.count - 1)} more`;

function blockStory(event) {
  const repeats = event.holds > 1 && `${count(event.holds)} times`;
  return [reasonFor(event), lengthOf(event), repeats, others(event), by(event), event.user_agent];
}

// Each gives the badge's text and tone, a line, and the details under it.
const STORIES = {
  block(event) {
    const observed = event.mode === "observe";
    if (event.held) return [observed ? "Would hold" : "Held", "warn", ...blockStory(event)];
    return [observed ? "Would block" : "Blocked", observed ? "warn" : "bad", ...blockStory(event)];
  },
  unblock: (event) => [event.why === "lifted" ? "Unblocked" : "Block ended", "", reasonFor(event),
                       `${counted(event.dropped, "packet")} dropped`, others(event), by(event)],
  report: (event) => ["Reported", "", ...blockStory(event)],
  allow: (event) => ["Allowed", "good", event.reason ?? "Trusted for a time", lengthOf(event), by(event)],
  disallow: (event) => ["Allowance ended", "", event.reason, by(event)],
  name_under_attack: (event) => ["Name under attack", "bad",
                                 `Wrong passwords from ${counted(event.addresses, "address", "addresses")}`],
  flood_started: (event) => ["Forged flood", "bad", `The gate drops ${counted(event.dropped_per_second, "packet")} a second`],
  flood_ended: (event) => ["Flood ended", "good", `The gate dropped ${counted(event.dropped, "packet")} in ${duration(event.seconds)}`],
  outage_began: () => ["Outage", "bad", "The SBC refuses most of the names that it had accepted"],
  outage_ended: () => ["Outage ended", "good", "The SBC accepts known names again"],
  reload: (event) => (event.ok ? ["Reloaded", "", "The settings and limits were read again", by(event)]
                               : ["Reload failed", "bad", event.errors[0], by(event)]),
  omitted: (event) => ["Omitted", "", `${counted(event.count, "event")} came too fast to keep`],
};

function storyOf(event) {
  const plain = () => [capital(event.event.replaceAll("_", " ")), "", event.message];
  const [name, tone, line, ...details] = (STORIES[event.event] ?? plain)(event);
  return { name, tone, line, details };
}

export const EVENT_COLUMNS = [
  { title: "Who", cell: (event) => (event.drops ? whoCell(event) : link(event.address, "address") ?? link(event.device)) },
  { title: "Event", cell: (event) => badge(storyOf(event).name, storyOf(event).tone) },
  { title: "Why", cell: (event) => [storyOf(event).line, detail(...storyOf(event).details)] },
  { title: "When", kind: "time", sort: "time", cell: (event) => moment(event.time) },
];

export function startHistory() {
  const table = new RemoteTable("events", { columns: EVENT_COLUMNS, key: (event) => event.id, pageSize: 10 });
  table.setOrder(EVENT_COLUMNS.at(-1), true);
  table.poller = new Poller({
    parts: ["history"],
    everyMs: SELDOM_MS,
    load: () => ask("events/history", { query: { ...table.query(), type: byId("event-kind").value } }),
    show: (answer) => table.show(answer, byId("event-kind").value ? "No such event is on record." : "Nothing has happened yet."),
  });
  byId("event-kind").addEventListener("change", () => table.restart());
}
