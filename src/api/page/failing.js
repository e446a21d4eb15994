// The names that the SBC keeps refusing.

import { orderButton } from "./actions.js";
import { ask } from "./api.js";
import { Poller, SELDOM_MS } from "./poller.js";
import { LocalTable } from "./table.js";
import { badge, byId, detail, link, setText } from "./views.js";
import { capital, count, counted, moment, whoIs } from "./words.js";

const MOST_LOADED = 500;

export const FAILING_COLUMNS = [
  { title: "Name", sort: (name) => name.device, cell: (name) => [link(name.device), detail(name.account, name.user_agent)] },
  { title: "Sender", sort: (name) => (name.customer ? "customer" : name.standing),
    cell: (name) => (name.customer ? badge("Customer", "warn") : badge(capital(name.standing))) },
  { title: "From", sort: whoIs, cell: (name) => [link(name.address, "address"), detail(`${name.transport.toUpperCase()} port ${name.port}`)] },
  { title: "Failures", kind: "number", sort: (name) => name.failures,
    cell: (name) => [counted(name.failures, name.kind === "probe" ? "probe" : "wrong password"),
                     detail(name.status > 0 && `answered ${name.status}`)] },
  { title: "Last", kind: "time", sort: (name) => name.last, cell: (name) => moment(name.last) },
  { title: "Actions", kind: "actions", cell: (name) => orderButton(name.customer ? "Allow" : "Block", name.address) },
];

export function startFailing() {
  const table = new LocalTable("failing", {
    columns: FAILING_COLUMNS,
    key: (name) => [name.device, whoIs(name), name.transport, name.kind].join(),
    pageSize: 10,
  });
  const strangers = byId("strangers");
  const poller = new Poller({
    parts: ["failing-phones"],
    everyMs: SELDOM_MS,
    load: () => ask("failing", { query: { page_size: MOST_LOADED, customers: !strangers.checked } }),
    show({ data, total }) {
      table.show(data, strangers.checked ? "No name is failing." : "No customer's phone is failing.");
      const all = counted(total, "name");
      setText(byId("failing-count"), total > data.length ? `the first ${count(data.length)} of ${all}` : all);
    },
  });
  strangers.addEventListener("change", () => poller.refresh());
}
