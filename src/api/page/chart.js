// Ten minutes of traffic. Each series has a row and a scale of its own, since on a common one a
// flood would flatten the calls beside it.

import { ask } from "./api.js";
import { Poller } from "./poller.js";
import { byId, element, setText } from "./views.js";
import { count, moment } from "./words.js";

const SECONDS = 600;
const LAST = SECONDS - 1;
const HEIGHT = 100;
const NAMES = { register: "REGISTER", invite: "INVITE", other: "Other", dropped: "Dropped" };

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function makeRow([key, name]) {
  const row = { key, name, rate: element("span", "rate"), peak: element("span", "quiet") };
  row.svg = shape("svg", { viewBox: `0 0 ${LAST} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" });
  for (const part of ["grid", "area", "line", "cursor"]) {
    row[part] = row.svg.appendChild(shape("path", { class: part }));
  }
  row.grid.setAttribute("d", `M0 0H${LAST}M${LAST / 2} 0V${HEIGHT}`);
  const label = element("div", "", element("b", "", name), row.rate, row.peak);
  byId("chart").append(element("div", `series ${key}`, label, row.svg));
  return row;
}

const rows = Object.entries(NAMES).map(makeRow);
let traffic = null;
let age = null;  // of the second under the cursor

function showReadings() {
  if (!traffic) return;
  for (const row of rows) {
    const value = traffic[row.key].at(-1 - (age ?? 0));
    setText(row.rate, value === undefined ? "–" : count(value));
    row.cursor.setAttribute("d", age === null ? "" : `M${LAST - age} 0V${HEIGHT}`);
  }
  setText(byId("moment"), moment(traffic.until - (age ?? 0)));
}

function showTraffic({ data }) {
  traffic = data;
  byId("traffic").hidden = false;
  for (const row of rows) {
    const values = traffic[row.key].slice(-SECONDS);
    const first = SECONDS - values.length;
    const peak = Math.max(0, ...values);
    const points = values.map((value, i) => `${first + i} ${HEIGHT * (1 - value / (peak || 1))}`);
    const line = points.length > 0 ? `M${points.join("L")}` : "";
    row.line.setAttribute("d", line);
    row.area.setAttribute("d", line && `${line}V${HEIGHT}H${first}Z`);
    row.svg.setAttribute("aria-label", `${row.name}: at most ${count(peak)} a second`);
    setText(row.peak, `peak ${count(peak)}`);
  }
  showReadings();
}

export function startChart() {
  new Poller({ parts: ["traffic"], load: () => ask("traffic"), show: showTraffic });
}

function pointAt(seconds) {
  age = seconds === null ? null : Math.min(Math.max(Math.round(seconds), 0), LAST);
  showReadings();
}

const chart = byId("chart");
for (const name of ["pointerdown", "pointermove"]) {
  chart.addEventListener(name, (event) => {
    const box = rows[0].svg.getBoundingClientRect();
    pointAt(event.clientX < box.left ? null : (box.right - event.clientX) / box.width * LAST);
  });
}
chart.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && pointAt(null));
chart.addEventListener("blur", () => pointAt(null));
chart.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: 1, ArrowRight: -1, Home: SECONDS, End: -SECONDS }[event.key];
  if (!step) return;
  event.preventDefault();
  pointAt((age ?? 0) + step * (event.shiftKey ? 30 : 1));
});
