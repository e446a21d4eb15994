// The addresses that are trusted for a time. The section shows only if there are any.

import { endAllowanceButton } from "./actions.js";
import { ask } from "./api.js";
import { Poller, SELDOM_MS } from "./poller.js";
import { LocalTable } from "./table.js";
import { byId, detail, link } from "./views.js";
import { duration, moment } from "./words.js";

const COLUMNS = [
  { title: "Who", sort: (allowed) => allowed.address, cell: (allowed) => link(allowed.address, "address") },
  { title: "By", sort: (allowed) => allowed.by ?? "", cell: (allowed) => [allowed.by, detail(allowed.node && `on ${allowed.node}`)] },
  { title: "Reason", sort: (allowed) => allowed.reason ?? "", cell: (allowed) => allowed.reason },
  { title: "Since", kind: "time", sort: (allowed) => allowed.since, cell: (allowed) => moment(allowed.since) },
  { title: "Time left", kind: "number", sort: (allowed) => allowed.expires, cell: (allowed) => duration(allowed.seconds_left) },
  { title: "Actions", kind: "actions", cell: endAllowanceButton },
];

export function startAllowed() {
  const table = new LocalTable("allowed", { columns: COLUMNS, key: (allowed) => allowed.address, pageSize: 10 });
  new Poller({
    parts: ["allowances"],
    everyMs: SELDOM_MS,
    load: () => ask("allowed"),
    show({ data }) {
      byId("allowances").hidden = data.length === 0;
      table.show(data);
    },
  });
}
