// A table with headings that sort, and pages.

import { button, byId, element, setChildren, setText } from "./views.js";
import { count } from "./words.js";

// Numbers in text count as numbers, so 10.0.0.9 comes before 10.0.0.10.
const collator = new Intl.Collator("en", { numeric: true });
const compare = (a, b) => (typeof a === "number" ? a - b : collator.compare(a, b));

// A column has a `title`, and a `cell` function that gives what to show of an item. It may have a
// `kind` (number, time or actions) and a `sort`, which Table leaves to its user to interpret.
function makeCell(column, item) {
  const cell = element("td", column.kind, column.cell(item));
  if (column.kind === "number" || column.kind === "time") cell.dataset.label = column.title;
  return cell;
}

function makeHead(headings) {
  return element("thead", "", element("tr", "", headings));
}

function makeHeading(column, content = column.title) {
  const heading = element("th", column.kind, column.kind === "actions" ? element("span", "unseen", content) : content);
  heading.scope = "col";
  return heading;
}

// One that is drawn once.
export function plainTable(columns, items) {
  const rows = items.map((item) => element("tr", "", columns.map((column) => makeCell(column, item))));
  return element("table", "", makeHead(columns.map((column) => makeHeading(column))), element("tbody", "", rows));
}

class Table {
  order = null;  // { column, descending }; null for the daemon's own order
  #rows = new Map();

  // Fills the table `id`, in a section with a heading. `key` tells one item from another.
  constructor(id, { columns, key, pageSize }) {
    Object.assign(this, { table: byId(id), columns, key, pageSize });
    this.section = this.table.closest("section");
    this.headings = columns.map((column) => {
      if (!column.sort) return makeHeading(column);
      return makeHeading(column, button(column.title, null, () => this.#sortBy(column)));
    });
    this.table.append(makeHead(this.headings), element("tbody"));
    this.empty = element("p", "empty");
    this.place = element("span", "quiet");
    this.previous = button("Previous", null, () => this.previous.ariaDisabled === "false" && this.turn(-1));
    this.next = button("Next", null, () => this.next.ariaDisabled === "false" && this.turn(1));
    this.pages = element("nav", "pages", this.place, this.previous, this.next);
    this.pages.ariaLabel = `Pages of ${id}`;
    this.pages.hidden = true;
    this.table.after(this.empty, this.pages);
  }

  // Of numbers and times, the largest and the latest are wanted first.
  #sortBy(column) {
    const same = this.order?.column === column;
    this.setOrder(column, same ? !this.order.descending : Boolean(column.kind));
    this.restart();
  }

  setOrder(column, descending) {
    this.order = { column, descending };
    this.headings.forEach((heading, place) => {
      heading.ariaSort = this.columns[place] !== column ? null : descending ? "descending" : "ascending";
    });
  }

  // Rows are kept from one refresh to the next, and with them the keyboard's place.
  draw(items, { page, hasNext, whenEmpty }) {
    const body = this.table.tBodies[0];
    const focused = body.contains(document.activeElement) && document.activeElement;
    const wanted = new Map();
    for (const item of items) {
      const row = this.#rows.get(this.key(item)) ?? element("tr");
      setChildren(row, this.columns.map((column) => makeCell(column, item)));
      wanted.set(this.key(item), row);
    }
    for (const [key, row] of this.#rows) {
      if (!wanted.has(key)) row.remove();
    }
    [...wanted.values()].forEach((row, place) => {
      if (body.rows[place] !== row) body.insertBefore(row, body.rows[place] ?? null);
    });
    this.#rows = wanted;
    if (focused) (focused.isConnected ? focused : this.section.querySelector("h2")).focus({ preventScroll: true });

    this.table.hidden = items.length === 0;
    this.empty.hidden = items.length > 0;
    setText(this.empty, whenEmpty);
    this.pages.hidden = page === 0 && !hasNext;
    setText(this.place, `page ${count(page + 1)}`);
    this.previous.ariaDisabled = page === 0;
    this.next.ariaDisabled = !hasNext;
  }
}

// The browser has all the items. A column's `sort` gives the number or text to sort an item by.
export class LocalTable extends Table {
  #items = [];
  #page = 0;
  #whenEmpty = "";

  show(items, whenEmpty = "") {
    this.#items = items;
    this.#whenEmpty = whenEmpty;
    this.turn(0);
  }

  restart() {
    this.turn(-this.#page);
  }

  turn(step) {
    const items = [...this.#items];
    if (this.order) {
      const { column: { sort }, descending } = this.order;
      items.sort((a, b) => compare(sort(a), sort(b)) * (descending ? -1 : 1));
    }
    const last = Math.max(0, Math.ceil(items.length / this.pageSize) - 1);
    const page = (this.#page = Math.min(this.#page + step, last));
    this.draw(items.slice(page * this.pageSize, (page + 1) * this.pageSize),
              { page, hasNext: page < last, whenEmpty: this.#whenEmpty });
  }
}

// The daemon sorts and pages. A column's `sort` is the name that `?sort=` has for it.
export class RemoteTable extends Table {
  poller = null;
  #startKeys = [];  // of each page after the first, up to the one on show
  #nextKey = null;

  query() {
    const query = { page_size: this.pageSize };
    if (this.order) query.sort = `${this.order.descending ? "-" : ""}${this.order.column.sort}`;
    if (this.#startKeys.length > 0) query.start_key = this.#startKeys.at(-1);
    return query;
  }

  show(answer, whenEmpty) {
    const page = this.#startKeys.length;
    if (answer.data.length === 0 && page > 0) return this.turn(-1);
    this.#nextKey = answer.next_start_key ?? null;
    this.draw(answer.data, { page, hasNext: this.#nextKey !== null, whenEmpty });
  }

  restart(delayMs = 0) {
    this.#startKeys = [];
    this.#nextKey = null;
    this.poller.refresh(delayMs);
  }

  turn(step) {
    if (step < 0) this.#startKeys.pop();
    else if (this.#nextKey !== null) this.#startKeys.push(this.#nextKey);
    this.#nextKey = null;
    this.poller.refresh();
  }
}
