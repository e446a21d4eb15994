// All that is known of one address, device or realm. The subject is in the page's address, so
// that a link to it can go into a ticket, and the browser's Back works.

import { fullness, usageRow } from "./accounts.js";
import { orderButton } from "./actions.js";
import { ask, session } from "./api.js";
import { BLOCK_COLUMNS } from "./blocks.js";
import { FAILING_COLUMNS } from "./failing.js";
import { EVENT_COLUMNS } from "./history.js";
import { Poller, SELDOM_MS } from "./poller.js";
import { plainTable } from "./table.js";
import { badge, byId, element, link, setChildren, setText } from "./views.js";
import { capital, count, moment, whoIs } from "./words.js";

const MOST_SHOWN = 10;

const subject = () => new URLSearchParams(location.hash.slice(1)).get("explain")?.trim() ?? "";

const REGISTRATION_COLUMNS = [
  { title: "Device", cell: (entry) => link(entry.device) },
  { title: "Over", cell: (entry) => entry.transport.toUpperCase() },
  { title: "From", cell: (entry) => link(whoIs(entry), "address") },
  { title: "Since", kind: "time", cell: (entry) => moment(entry.since) },
  { title: "Until", kind: "time", cell: (entry) => moment(entry.expires) },
];

const TRUNK_COLUMNS = [
  { title: "Device", cell: (trunk) => link(trunk.device) },
  { title: "Address", cell: (trunk) => link(trunk.address, "address") },
];

const STANDINGS = {
  stranger: "It is a stranger: over a limit, it is blocked.",
  known: "It is a known address: over a limit, it is only held, unless it floods.",
  verified: "It is verified: over a limit, it is only held, unless it floods.",
};

function verdict(found) {
  if (found.blocked && session.observing) return badge(found.held ? "Would be held" : "Would be blocked", "warn");
  if (found.held) return badge("Held", "warn");
  if (found.blocked) return badge(found.kind === "address" ? "Blocked" : "A sender is blocked", "bad");
  return badge(found.trusted ? "Trusted" : "Not blocked", "good");
}

function listing({ name, action, address, dropping }) {
  const effect = action === "trust" ? "trusts it" : dropping ? "blocks it" : "has it, but spares it";
  return `The list ${name} ${effect}, by the entry ${address}.`;
}

function facts(found) {
  const offence = found.failure_offence;
  return [
    found.account && `It belongs to the account ${found.account}.`,
    found.trusted && `${found.why_trusted ?? "It is trusted"}. No limit applies to it.`,
    found.allowance && `It is allowed until ${moment(found.allowance.expires)}.`,
    found.balancer && "It is a balancer that speaks the PROXY protocol.",
    found.provider && "It is a provider that the SBC registers with.",
    found.kind === "address" && !found.trusted && STANDINGS[found.standing],
    found.standing === "known" && found.known_until && `It stays known until ${moment(found.known_until)}.`,
    found.kind === "device" && !found.verified && "It is not registered.",
    ...(found.lists ?? []).map(listing),
    offence && `Its last block for failures was step ${offence.step} of the ladder, which is remembered until ${moment(offence.until)}.`,
    found.held && "Only its new requests are dropped. Its calls go on.",
  ].filter(Boolean);
}

function part(title, items, draw) {
  if (!items?.length) return null;
  const rest = items.length - MOST_SHOWN;
  return element("div", "", element("h3", "", title), draw(items.slice(0, MOST_SHOWN)),
                 rest > 0 && element("p", "quiet", `and ${count(rest)} more`));
}

// What an offender sent is withdrawn from the sums, and still counts against the offender.
const withWithdrawn = (usage) => ({
  ...usage,
  counters: usage.counters.map((counter) => ({ ...counter, count: counter.count + counter.withdrawn })),
});

function show(found) {
  const table = (columns) => (items) => plainTable(columns, items);
  const nameOf = ({ scope, key }) => (scope === "system" ? "The whole system" : `${capital(scope)} ${key}`);
  const usages = (items) => element("ol", "usages", items.map((usage) => usageRow(usage, nameOf(usage))));
  setChildren(byId("verdict"), [verdict(found)]);
  const address = found.kind === "address" && found.subject.replace(/^\[(.*)\]:\d+$|^([\d.]+):\d+$/, "$1$2");
  setChildren(byId("explain-actions"), ["Block", "Allow"].map((verb) => address && orderButton(verb, address)).filter(Boolean));
  const parts = [
    facts(found).length > 0 && element("p", "", facts(found).join(" ")),
    part("Blocks and holds", found.blocks, table(BLOCK_COLUMNS)),
    part("Names tried, and the SBC's answers", found.failing, table(FAILING_COLUMNS.slice(0, -1))),
    part("Registrations", found.registrations, table(REGISTRATION_COLUMNS)),
    part("Trunks", found.trunks, table(TRUNK_COLUMNS)),
    part("Nearest limits", found.counters.map(withWithdrawn).sort((a, b) => fullness(b) - fullness(a)), usages),
    part("Earlier blocks", found.recent, table(EVENT_COLUMNS)),
  ].filter(Boolean);
  setChildren(byId("findings"), parts.length > 0 ? parts : [element("p", "empty", "Nothing is known of it.")]);
}

function showInstead(tone, text) {
  setChildren(byId("verdict"), []);
  setChildren(byId("explain-actions"), []);
  setChildren(byId("findings"), [element("p", `empty toned ${tone}`, text)]);
}

export function startExplain() {
  const poller = new Poller({
    parts: ["explanation"],
    everyMs: SELDOM_MS,
    load: async () => subject() && (await ask("explain", { query: { subject: subject() } })).data,
    show: (found) => found && show(found),
    fail(error) {
      const isAboutSubject = [400, 403, 431].includes(error.status);
      if (isAboutSubject) showInstead("bad", capital(error.message));
      return isAboutSubject;
    },
  });
  function follow() {
    byId("subject").value = subject();
    byId("explanation").hidden = !subject();
    setText(byId("explain-title"), subject());
    showInstead("", "Looking it up…");
    poller.refresh();
    if (!subject()) return;
    byId("explain-title").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  function go(text) {
    if (text === subject()) follow();
    else location.hash = text && new URLSearchParams({ explain: text });
  }
  addEventListener("hashchange", follow);
  document.addEventListener("click", (event) => {
    if (event.target.closest("a")?.hash === location.hash) follow();
  });
  byId("look-up").addEventListener("submit", (event) => {
    event.preventDefault();
    go(byId("subject").value.trim());
  });
  byId("explain-close").addEventListener("click", () => {
    go("");
    byId("subject").focus();
  });
  follow();
}
