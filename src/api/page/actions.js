// What an admin can do from the page.

import { ask, isAdmin, isFullAdmin } from "./api.js";
import { refreshAll } from "./poller.js";
import { button, byId, setText } from "./views.js";
import { capital, counted, lengthOf, whoIs } from "./words.js";

const GOOD_NEWS_MS = 10000;
let noticeTimer = null;

// Anything but good news stays until it is dismissed.
function tell(tone, text) {
  clearTimeout(noticeTimer);
  byId("notice-bar").className = tone;
  setText(byId("notice"), text);
  if (text && tone === "good") noticeTimer = setTimeout(tell, GOOD_NEWS_MS, "", "");
}

const withWarning = (text, warning) => (warning ? ["warn", `${text} ${capital(warning)}`] : ["good", text]);

// `work` gives the tone and the text of its outcome.
function actionButton(text, subject, failure, work) {
  return button(text, `${text} ${subject}`, async () => {
    tell(...await work().catch((error) => ["bad", `${failure}: ${error.message}`]));
    refreshAll();
  });
}

export function unblockButton(block) {
  const who = whoIs(block);
  return isAdmin() && actionButton("Unblock", who, `${who} was not unblocked`, async () => {
    const [wider] = (await ask("blocks", { method: "DELETE", query: { address: who } })).data.remaining;
    if (wider) return ["warn", `${who} is still covered by the block of ${wider.address}.`];
    const { lists } = (await ask("explain", { query: { subject: who } }).catch(() => null))?.data ?? {};
    const list = lists?.find(({ dropping }) => dropping);
    if (list) return ["warn", `${who} is unblocked, but the list ${list.name} still blocks ${list.address}.`];
    return ["good", `${who} is unblocked.`];
  });
}

export function endAllowanceButton({ address }) {
  return isFullAdmin() && actionButton("End", `the allowance of ${address}`, `${address} is still allowed`, async () => {
    const { data } = await ask("allowed", { method: "DELETE", query: { address } });
    return withWarning(`The allowance of ${address} has ended.`, data.still_trusted);
  });
}

export function refreshListButton({ name }) {
  return isFullAdmin() && actionButton("Refresh", `the list ${name}`, "The refresh failed", async () => {
    tell("working", `Fetching ${name}…`);
    const { data } = await ask(`lists/${encodeURIComponent(name)}/refresh`, { method: "POST", patienceMs: 600000 });
    const { entries } = data.lists.find((list) => list.name === name);
    return ["good", `The list ${name} has ${counted(entries, "entry", "entries")}.`];
  });
}

const ORDERS = {
  Block: {
    path: "blocks",
    effect: "Drops all SIP from it, and so cuts off any phone that is registered there.",
    lengths: { "1 hour": "1h", "1 day": "24h", "1 week": "168h", "No end": "" },
    outcome({ blocks: [block], warning }, address) {
      return withWarning(block ? `${block.address} is blocked ${lengthOf(block)}.` : `${address} is blocked.`, warning);
    },
  },
  Allow: {
    path: "allowed",
    effect: "Lifts its blocks and trusts it: no limit applies to anybody at that address.",
    lengths: { "1 hour": "1h", "8 hours": "8h", "1 day": "24h", "1 week": "168h" },
    outcome(allowed) {
      const lifted = allowed.lifted > 0 ? ` ${counted(allowed.lifted, "block")} lifted.` : "";
      return withWarning(`${allowed.address} is allowed ${lengthOf(allowed)}.${lifted}`, allowed.warning);
    },
  },
};

const dialog = byId("order");
let order = null;
let doubted = null;  // the address that the admin was last asked about

// 23.0.113.5/2 is a slip for /32, and a quarter of the internet.
function isVeryWide(address) {
  const length = /\/\s*(\d+)$/.exec(address)?.[1];
  return length !== undefined && Number(length) < (address.includes(":") ? 16 : 8);
}

function showOrderFault(text) {
  setText(byId("order-fault"), text);
  byId("order-fault").hidden = !text;
}

function openOrder(verb, address) {
  order = ORDERS[verb];
  doubted = null;
  setText(byId("order-title"), `${verb} an address`);
  setText(byId("order-submit"), verb);
  setText(byId("order-effect"), order.effect);
  byId("order-address").value = address;
  byId("order-reason").value = "";
  byId("order-length").replaceChildren(...Object.entries(order.lengths).map((pair) => new Option(...pair)));
  showOrderFault("");
  dialog.showModal();
}

// "Block" or "Allow". It asks for how long, and why, before anything changes.
export function orderButton(verb, address = "") {
  return isFullAdmin() && button(`${verb}…`, `${verb} ${address || "an address"}`, () => openOrder(verb, address));
}

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  const value = (name) => byId(`order-${name}`).value.trim() || null;
  const data = { address: value("address"), duration: value("length"), reason: value("reason") };
  const { path, outcome } = order;
  if (order === ORDERS.Block && isVeryWide(data.address) && doubted !== data.address) {
    doubted = data.address;
    return showOrderFault(`${data.address} is a large part of the internet. If you mean that, press Block again.`);
  }
  byId("order-submit").disabled = true;
  try {
    tell(...outcome((await ask(path, { method: "PUT", data })).data, data.address));
    dialog.close();
  } catch (error) {
    if (!dialog.open) tell("bad", capital(error.message));
    showOrderFault(capital(error.message));
    byId("order-address").focus();
  }
  byId("order-submit").disabled = false;
  refreshAll();
});
byId("order-cancel").addEventListener("click", () => dialog.close());
byId("dismiss").addEventListener("click", () => tell("", ""));
