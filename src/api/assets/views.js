// Everything but the chart. Text reaches the page as text nodes and never as markup.

export const byId = (id) => document.getElementById(id);
export const count = (number) => number.toLocaleString("en-US");

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Text that stays the same is left alone, so that a selection survives each refresh.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function duration(seconds) {
  const left = Math.max(0, Math.ceil(seconds));
  const part = (unit, wrap = Infinity) => Math.floor(left / unit) % wrap;
  if (left < 60) return `${left} s`;
  if (left < 3600) return `${part(60)} min ${part(1, 60)} s`;
  if (left < 86400) return `${part(3600)} h ${part(60, 60)} min`;
  return `${part(86400)} d ${part(3600, 24)} h`;
}

export function showStatus(status) {
  const enforcing = status.mode === "enforce";
  byId("mode").className = `badge ${enforcing ? "good" : "warn"}`;
  setText(byId("mode"), enforcing ? "Enforcing" : "Observing: nothing is dropped");
  setText(byId("node"),
          `${status.node} · version ${status.version} · up ${duration(status.uptime_seconds)}`);
  byId("problems").hidden = status.problems.length === 0;
  byId("problems").replaceChildren(...status.problems.map((text) => element("li", "", text)));
  const figures = [
    ["Blocks in force", status.blocks.total],
    ["Verified endpoints", status.verified],
    ["Dropped since the start", status.seen.dropped],
    ["Missed by capture", status.capture.drops, status.capture.drops > 0 ? "warn" : ""],
  ];
  byId("figures").replaceChildren(...figures.map(([name, value, tone]) =>
    element("div", tone, element("dt", "quiet", name), element("dd", "", count(value)))));
}

// "per_second.invites" and 5 read "5 INVITE a second".
function limitInWords(limit, amount) {
  const [window, counter] = limit.split(".");
  const what = { registrations: "REGISTER", invites: "INVITE", total_packets: "packets" }[counter];
  return `${count(amount)} ${what} a ${window === "per_second" ? "second" : "minute"}`;
}

function accountRow(usage) {
  const shareOf = (counter) => (counter.count === 0 ? 0 : counter.count / counter.allowed);
  const nearest = usage.counters.filter((counter) => counter.allowed !== null)
    .sort((a, b) => shareOf(b) - shareOf(a))[0];
  const name = element("span", "", usage.account ?? usage.key);
  if (!nearest) {
    const total = usage.counters.at(-1);
    return element("li", "", name, element("span", "quiet",
                                           `${limitInWords(total.limit, total.count)}, no limit`));
  }
  const share = shareOf(nearest);
  const fill = element("div");
  fill.style.width = `${Math.min(share, 1) * 100}%`;
  const detail = `${count(nearest.count)} of ${limitInWords(nearest.limit, nearest.allowed)}`;
  return element("li", share >= 1 ? "bad" : share >= 0.75 ? "warn" : "good", name,
                 element("span", "share", share > 1 ? "over" : `${Math.round(share * 100)}%`),
                 element("div", "bar", fill), element("span", "quiet", detail));
}

export function showAccounts(top) {
  byId("accounts").replaceChildren(...top.accounts.map(accountRow));
  byId("no-accounts").hidden = top.accounts.length > 0;
}

export function whoIs(block) {
  if (block.port === null) return block.address;
  return `${block.address.includes(":") ? `[${block.address}]` : block.address}:${block.port}`;
}

function reasonFor(block) {
  if (block.cause === "manual") return block.reason ? `By hand: ${block.reason}` : "By hand";
  if (block.cause === "access_list") return `Refused by the access list of ${block.key}`;
  if (block.scope === "tier") return `Hourly tier budget spent (${block.limit})`;
  if (block.cause === "rule") return `Broke the rule ${block.limit}`;
  const limit = `${block.scope} limit of ${limitInWords(block.limit, block.allowed)}`;
  return block.cause === "crowd" ? `Paused at the crowded ${limit}` : `Over the ${limit}`;
}

function blockRow(block, unblock) {
  const detail = (...parts) => element("div", "quiet", parts.filter(Boolean).join(" · "));
  const figure = (label) => {
    const cell = element("td", "number");
    cell.dataset.label = label;
    return cell;
  };
  const everything = block.drops === "all";
  const action = element("td");
  if (unblock) {
    const button = element("button", "", "Unblock");
    button.setAttribute("aria-label", `Unblock ${whoIs(block)}`);
    button.addEventListener("click", () => unblock(block));
    action.append(button);
  }
  return element("tr", "",
    element("td", "", element("div", "address", whoIs(block)),
            detail(block.transport?.toUpperCase() ?? "every endpoint", block.device, block.account)),
    element("td", "", element("span", everything ? "badge bad" : "badge",
                              everything ? "Everything" : block.drops.toUpperCase())),
    element("td", "", reasonFor(block), detail(block.user_agent, block.node && `on ${block.node}`)),
    figure("Dropped"), figure("Time left"), action);
}

let rows = new Map();

// Rows are kept from one refresh to the next, and with them the keyboard's place.
export function showBlocks(blocks, unblock) {
  const body = byId("blocks").tBodies[0];
  const hadFocus = body.contains(document.activeElement);
  const wanted = new Map();
  for (const block of blocks) {
    const key = [whoIs(block), block.transport, block.drops, reasonFor(block)].join();
    const row = rows.get(key) ?? blockRow(block, unblock);
    setText(row.cells[3], count(block.dropped));
    setText(row.cells[4], block.seconds_left === null ? "no end" : duration(block.seconds_left));
    wanted.set(key, row);
  }
  for (const [key, row] of rows) {
    if (!wanted.has(key)) row.remove();
  }
  [...wanted.values()].forEach((row, place) => {
    if (body.rows[place] !== row) body.insertBefore(row, body.rows[place] ?? null);
  });
  rows = wanted;
  if (hadFocus && !body.contains(document.activeElement)) {
    byId("blocked-title").focus({ preventScroll: true });
  }
  byId("blocks").hidden = blocks.length === 0;
  byId("no-blocks").hidden = blocks.length > 0;
}
