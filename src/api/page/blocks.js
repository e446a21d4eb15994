// The blocks and holds in force.

import { orderButton, unblockButton } from "./actions.js";
import { ask } from "./api.js";
import { Poller } from "./poller.js";
import { RemoteTable } from "./table.js";
import { badge, byId, detail, element, link, setText } from "./views.js";
import { count, duration, moment, reasonFor, whoIs } from "./words.js";

const TYPING_MS = 200;

export function whoCell(block) {
  const transport = block.transport?.toUpperCase();
  const reach = block.port === null ? `every ${transport ?? ""} port` : transport;
  return [link(whoIs(block), "address"), detail(reach, link(block.device), block.account)];
}

function dropsCell(block) {
  const what = block.drops === "all" ? null : block.drops.toUpperCase();
  if (block.held) return [badge("Held", "warn"), detail(`new ${what ?? "requests"} only`)];
  return what ? badge(what) : badge("Everything", "bad");
}

export const BLOCK_COLUMNS = [
  { title: "Who", sort: "address", cell: whoCell },
  { title: "Drops", cell: dropsCell },
  { title: "Reason", sort: "cause", cell: (block) => [reasonFor(block), detail(block.user_agent, block.node && `on ${block.node}`)] },
  { title: "Since", kind: "time", sort: "since", cell: (block) => moment(block.since) },
  { title: "Dropped", kind: "number", sort: "dropped", cell: (block) => count(block.dropped) },
  { title: "Time left", kind: "number", sort: "expires",
    cell: (block) => (block.seconds_left === null ? "no end" : duration(block.seconds_left)) },
  { title: "Actions", kind: "actions", cell: (block) => [unblockButton(block), orderButton("Allow", block.address)] },
];

export function startBlocks() {
  const table = new RemoteTable("blocks", {
    columns: BLOCK_COLUMNS,
    key: (block) => [whoIs(block), block.transport, block.drops, block.cause].join(),
    pageSize: 20,
  });
  const search = () => byId("search").value.trim();
  table.poller = new Poller({
    parts: ["blocked"],
    load: () => ask("blocks", { query: { ...table.query(), search: search() } }),
    show(answer) {
      table.show(answer, search() ? "No block matches this filter." : "Nobody is blocked.");
      setText(byId("block-count"), `${count(answer.total)} ${search() ? "found" : "in force"}`);
    },
  });
  byId("search").addEventListener("input", () => table.restart(TYPING_MS));
  byId("search").after(element("span", "buttons", orderButton("Block"), orderButton("Allow")));
}
