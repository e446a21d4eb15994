// Signing in, and asking the API.

import { showTraffic } from "./chart.js";
import { byId, count, setText, showAccounts, showBlocks, showStatus, whoIs } from "./views.js";

const REFRESH_MS = 2000;
const PAGE_SIZE = 50;

let token = sessionStorage.getItem("token");
let caller = null;
let startKeys = [];  // of each page of blocks after the first, up to the one on show
let nextKey = null;
let turn = 0;  // of the latest refresh, whose answers alone are shown
let timer = null;

class Refusal extends Error {
  constructor(response, body) {
    super(body.data?.message ?? Object.values(body.data ?? {})[0]?.message ?? response.statusText);
    this.status = response.status;
    this.retryMs = Number(response.headers.get("Retry-After")) * 1000;
  }
}

async function ask(path, query = {}, method = "GET") {
  const response = await fetch(`v2/${path}?${new URLSearchParams(query)}`, {
    method, headers: { "X-Auth-Token": token }, signal: AbortSignal.timeout(15000),
  });
  const body = await response.json();
  if (!response.ok) throw new Refusal(response, body);
  return body;
}

function showFault(text) {
  setText(byId("fault"), text);
  byId("fault").hidden = !text;
  byId("dashboard").classList.toggle("stale", Boolean(text));
}

function showSignedIn(signedIn) {
  byId("sign-in").hidden = signedIn;
  byId("dashboard").hidden = byId("sign-out").hidden = !signedIn;
  if (!signedIn) byId("token").focus();
}

// A reload leaves nothing of the last user's on the page.
function signOut() {
  sessionStorage.removeItem("token");
  location.reload();
}

function welcome(who) {
  caller = who;
  sessionStorage.setItem("token", token);
  byId("token").value = "";
  setText(byId("caller"), [who.name, who.role, who.account].filter(Boolean).join(" · "));
  showSignedIn(true);
}

async function unblock(block) {
  const who = whoIs(block);
  const tell = (tone, text) => Object.assign(byId("notice"), { className: tone, textContent: text });
  try {
    const wider = (await ask("blocks", { address: who }, "DELETE")).data.remaining[0];
    if (wider) tell("warn", `${who} is still covered by the block of ${wider.address}.`);
    else tell("good", `${who} is unblocked.`);
  } catch (error) {
    tell("bad", `${who} was not unblocked: ${error.message}`);
  }
  refresh();
}

function blocksQuery() {
  const query = { page_size: PAGE_SIZE };
  if (byId("search").value.trim()) query.search = byId("search").value.trim();
  if (startKeys.length > 0) query.start_key = startKeys.at(-1);
  return query;
}

function showPage(page, searched) {
  if (page.data.length === 0 && startKeys.length > 0) return turnPage(() => startKeys.pop());
  showBlocks(page.data, caller.role === "admin" ? unblock : null);
  nextKey = page.next_start_key ?? null;
  const total = `${count(page.total)} ${searched ? "found" : "in force"}`;
  byId("pages").hidden = !nextKey && startKeys.length === 0;
  setText(byId("block-count"), byId("pages").hidden ? total : `${total} · page ${startKeys.length + 1}`);
  setText(byId("no-blocks"), searched ? "No block matches this search." : "Nobody is blocked.");
  byId("previous").ariaDisabled = startKeys.length === 0;
  byId("next").ariaDisabled = !nextKey;
}

// A token that is confined to an account is refused some of these, and is not shown them.
const panels = new Set([
  { path: "status", show: showStatus, ids: ["figures", "mode"] },
  { path: "traffic", show: showTraffic, ids: ["traffic"] },
  { path: "top", query: { count: 5 }, show: showAccounts, ids: ["busiest"] },
]);

async function refreshPanel(panel) {
  try {
    panel.show((await ask(panel.path, panel.query)).data);
    for (const id of panel.ids) byId(id).hidden = false;
  } catch (error) {
    if (error.status !== 403) throw error;
    panels.delete(panel);
  }
}

function showFailure(error) {
  if (error.status === 401 && caller) return signOut();
  if (!caller) {
    token = null;
    sessionStorage.removeItem("token");
    showSignedIn(false);
  }
  const cause = error instanceof Refusal ? error.message : "the daemon does not answer";
  showFault(caller ? `Out of date: ${cause}. Trying again.` : `Cannot sign in: ${cause}.`);
}

async function refresh(everything = true) {
  clearTimeout(timer);
  if (!token || document.hidden) return;
  const mine = ++turn;
  let wait = REFRESH_MS;
  try {
    if (!caller) welcome((await ask("token_auth")).data);
    const query = blocksQuery();
    const others = everything ? [...panels].map(refreshPanel) : [];
    const [page] = await Promise.all([ask("blocks", query), ...others]);
    if (mine === turn) showPage(page, "search" in query);
    showFault("");
  } catch (error) {
    showFailure(error);
    wait = Math.max(wait, error.retryMs ?? 0);
  }
  if (mine === turn) timer = setTimeout(refresh, wait);
}

function turnPage(change, delay = 0) {
  change();
  nextKey = null;
  ++turn;
  clearTimeout(timer);
  timer = setTimeout(refresh, delay, false);
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token = encodeURIComponent(byId("token").value.trim());
  refresh();
});
byId("sign-out").addEventListener("click", signOut);
byId("search").addEventListener("input", () => turnPage(() => (startKeys = []), 200));
byId("previous").addEventListener("click", () => turnPage(() => startKeys.pop()));
byId("next").addEventListener("click", () => nextKey && turnPage(() => startKeys.push(nextKey)));
document.addEventListener("visibilitychange", () => refresh());

if (token) refresh();
else showSignedIn(false);
