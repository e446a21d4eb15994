// The named lists. The section shows only if there are any.

import { refreshListButton } from "./actions.js";
import { ask } from "./api.js";
import { Poller, SELDOM_MS } from "./poller.js";
import { LocalTable } from "./table.js";
import { badge, byId, detail, element } from "./views.js";
import { capital, count, duration } from "./words.js";

const COLUMNS = [
  { title: "List", sort: (list) => list.name, cell: (list) => [element("b", "", list.name), detail(list.origin)] },
  { title: "Action", sort: (list) => list.action,
    cell: (list) => (list.action === "trust" ? badge("Trusts", "good") : badge("Blocks", "bad")) },
  { title: "State", sort: (list) => list.last_error ?? "",
    cell: (list) => (list.last_error ? element("span", "bad toned", capital(list.last_error))
                                     : list.fetched === null ? "Not fetched yet" : "Up to date") },
  { title: "Entries", kind: "number", sort: (list) => list.entries,
    cell: (list) => [count(list.entries), detail(list.skipped > 0 && `${count(list.skipped)} skipped`)] },
  { title: "Dropped", kind: "number", sort: (list) => list.would_drop ?? list.dropped,
    cell: (list) => [count(list.dropped), detail(list.would_drop > 0 && `would drop ${count(list.would_drop)}`)] },
  { title: "Age", kind: "number", sort: (list) => list.age_seconds ?? Number.MAX_VALUE,
    cell: (list) => (list.age_seconds === null ? "–" : duration(list.age_seconds)) },
  { title: "Actions", kind: "actions", cell: refreshListButton },
];

export function startLists() {
  const table = new LocalTable("lists", { columns: COLUMNS, key: (list) => list.name, pageSize: 10 });
  new Poller({
    parts: ["named-lists"],
    everyMs: SELDOM_MS,
    load: () => ask("lists"),
    show({ data: { lists } }) {
      byId("named-lists").hidden = lists.length === 0;
      table.show(lists);
    },
  });
}
