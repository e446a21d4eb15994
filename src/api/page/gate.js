// The gate's lanes, and a flood from forged sources.

import { plainTable } from "./table.js";
import { byId, detail, element, setChildren, setText } from "./views.js";
import { capital, count, counted, moment } from "./words.js";

const SENDERS = {
  conversation: "The SBC called it, or has a call up with it",
  known: "A known address",
  proved: "It took up a challenge",
  connection: "A new TCP connection",
  retransmitted: "It sent its packet again, on schedule",
  other: "Anyone else",
};

let before = null;  // the last counts, and when they came

function tally(lane, field) {
  const earlier = before?.lanes.find((other) => other.lane === lane.lane)[field];
  const seconds = (performance.now() - before?.at) / 1000;
  const rate = Math.round((lane[field] - earlier) / seconds);
  const total = element("span", field === "dropped" && rate > 0 ? "bad toned" : "", count(lane[field]));
  return [total, " ", element("span", "quiet pace", rate > 0 ? `${count(rate)} a second` : "")];
}

const COLUMNS = [
  { title: "Lane", cell: ({ lane }) => element("b", "", capital(lane)) },
  { title: "Sender", cell: ({ lane }) => SENDERS[lane] },
  { title: "Passed", kind: "number", cell: (lane) => tally(lane, "passed") },
  { title: "Dropped", kind: "number", cell: (lane) => tally(lane, "dropped") },
];

// In a flood the section comes first. Otherwise it comes last, once the gate has dropped anything.
export function showGate({ flood, lanes }, { xdp }) {
  const section = byId("gate");
  section.hidden = !flood && lanes.every((lane) => lane.dropped === 0);
  section.classList.toggle("flooded", Boolean(flood));
  if (flood && section.nextElementSibling !== byId("figures")) byId("figures").before(section);
  if (!flood && section.nextElementSibling) byId("dashboard").append(section);

  setText(byId("gate-title"), flood ? "A flood from forged sources is under way" : "The gate");
  const summary = flood
    ? [`since ${moment(flood.since)}`, `${counted(flood.dropped, "packet")} dropped`, `${count(flood.dropped_per_second)} a second now`]
    : ["no flood now", "packets since the start"];
  const attached = xdp.filter((link) => link.attached).map((link) => link.interface);
  setChildren(byId("gate-summary"), [detail(...summary, attached.length > 0 && `XDP on ${attached.join(", ")}`)]);
  setChildren(byId("lanes"), [plainTable(COLUMNS, lanes)]);
  before = { lanes, at: performance.now() };
}
