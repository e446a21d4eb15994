// The busiest accounts.

import { ask } from "./api.js";
import { Poller } from "./poller.js";
import { byId, element, link, setChildren } from "./views.js";
import { count, limitInWords } from "./words.js";

const shareOf = (counter) => (counter.count === 0 || counter.allowed === null ? 0 : counter.count / counter.allowed);
export const fullness = (usage) => Math.max(0, ...usage.counters.map(shareOf));

// The count of an account, device or source against the limit that it is nearest to.
export function usageRow(usage, name) {
  const nearest = usage.counters.filter((counter) => counter.allowed !== null)
    .sort((a, b) => shareOf(b) - shareOf(a))[0];
  const label = element("span", "", name);
  if (!nearest) {
    const total = usage.counters.at(-1);
    return element("li", "", label, element("span", "quiet", `${limitInWords(total.limit, total.count)}, no limit`));
  }
  const share = shareOf(nearest);
  const fill = element("div");
  fill.style.width = `${Math.min(share, 1) * 100}%`;
  const origin = nearest.file ? ` · ${nearest.file.split("/").at(-1)}, line ${nearest.line}` : "";
  const line = `${count(nearest.count)} of ${limitInWords(nearest.limit, nearest.allowed)}${origin}`;
  return element("li", share >= 1 ? "bad" : share >= 0.75 ? "warn" : "good", label,
                 element("span", "share", share > 1 ? "over" : `${Math.round(share * 100)}%`),
                 element("div", "bar", fill), element("span", "quiet", line));
}

export function startAccounts() {
  new Poller({
    parts: ["busiest"],
    load: () => ask("top", { query: { count: 5 } }),
    show({ data: { accounts } }) {
      setChildren(byId("accounts"), accounts.map((usage) => usageRow(usage, link(usage.account ?? usage.key))));
      byId("no-accounts").hidden = accounts.length > 0;
    },
  });
}
