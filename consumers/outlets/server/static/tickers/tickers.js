// The table of tickers. Only the rows in sight exist as elements, so its length does not matter.

import { COLUMNS } from "./columns.js";
import { empty, h, patch, rem, setOptions } from "../shared/dom.js";
import * as format from "../shared/format.js";
import { csvLink, go, remember, tickerLink } from "../shared/place.js";
import { watchlist } from "../shared/preferences.js";
import { source } from "../shared/server.js";

const SPARE_ROWS = 6;
const ONLY = {
  watchlist: ["★ Watchlist", (data, row) => watchlist.has(data.symbol[row])],
  jumped: ["Jumped", (data, row) => data.jumps[row] + data.early_jumps[row] > 0],
  stale: ["Stale", (data, row) => ["stale", "silent"].includes(data.status[row])],
};

export function tickersPage({ date, q = "", sector = "", only = "", sort = "-vol_ratio" }, closed) {
  let view,
    columns = [],
    order = [],
    rowHeight;
  const search = h("input", {
    type: "search",
    placeholder: "Search tickers, sectors",
    "aria-label": "Search",
    value: q,
  });
  const sectors = h("select", { "aria-label": "Sector" }),
    toggles = h("span"),
    count = h("span.muted.count");
  const exported = h("a.button", { download: "" }, "CSV");
  const head = h(".grid-row.grid-head", { role: "row" }),
    rows = h(".grid-rows", { role: "rowgroup" }),
    note = h("div");
  const body = h(
    ".body",
    { role: "table", "aria-label": "Tickers", onscroll: () => drawRows(false) },
    head,
    rows,
    note,
  );

  const shown = new Map(); // the rows' elements, by position

  function choose(changes) {
    ({ q, sector, only, sort } = { q, sector, only, sort, ...changes });
    remember(changes);
    body.scrollTop = 0;
    arrange();
  }

  search.oninput = () => choose({ q: search.value });
  search.onkeydown = ({ key }) => {
    if (key === "Enter" && order.length) go(tickerLink(view.columns.symbol[order[0]]));
  };
  sectors.onchange = () => choose({ sector: sectors.value });
  toggles.onclick = ({ target }) => {
    if (target.value) choose({ only: only === target.value ? "" : target.value });
  };
  head.onclick = ({ target }) => {
    const column = COLUMNS.find(({ key }) => key === target.value);
    if (!column) return;
    const [first, second] = column.text ? [column.key, `-${column.key}`] : [`-${column.key}`, column.key];
    choose({ sort: sort === first ? second : first });
  };
  addEventListener(
    "keydown",
    (event) => {
      if (event.key !== "/" || event.target === search) return;
      event.preventDefault();
      search.focus();
    },
    { signal: closed },
  );

  function arrange() {
    if (!view) return;
    const data = view.columns,
      words = q
        .toLowerCase()
        .split(/[\s,]+/)
        .filter(Boolean);
    const key = sort.replace(/^-/, "").replace(/^ret$/, "ret_since_open"), // as older links name it
      way = sort.startsWith("-") ? -1 : 1;
    const values = Object.hasOwn(data, key) ? data[key] : data.symbol;
    const passes = Object.hasOwn(ONLY, only) ? ONLY[only][1] : () => true;
    const exact = (row) => words.includes(data.symbol[row].toLowerCase());
    const found = (row) =>
      words.some((word) => data.symbol[row].toLowerCase().includes(word)) ||
      data.sector[row]?.toLowerCase().startsWith(q.trim().toLowerCase());
    const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
    order = data.symbol
      .map((_, row) => row)
      .filter(
        (row) =>
          (!sector || data.sector[row] === sector) && passes(data, row) && (!words.length || found(row)),
      )
      .sort(
        (a, b) =>
          (words.length && exact(b) - exact(a)) ||
          (values[a] == null) - (values[b] == null) ||
          way * compare(values[a], values[b]) ||
          compare(data.symbol[a], data.symbol[b]),
      );

    patch(
      head,
      columns.map((column) =>
        h(
          "div",
          {
            role: "columnheader",
            class: !column.text && "right",
            "aria-sort": column.key === key && (way > 0 ? "ascending" : "descending"),
          },
          h(
            "button",
            { value: column.key, title: column.hint },
            column.label,
            column.key === key && (way > 0 ? "\u00a0↑" : "\u00a0↓"),
          ),
        ),
      ),
    );
    patch(
      toggles,
      Object.entries(ONLY).map(([value, [label]]) => [
        h("button", { value, "aria-pressed": String(only === value) }, label),
        " ",
      ]),
    );
    const total = data.symbol.length;
    patch(
      count,
      order.length < total
        ? `${format.count(order.length)} of ${format.plural(total, "ticker")}`
        : format.plural(total, "ticker"),
    );
    patch(
      note,
      !order.length &&
        empty(
          !total
            ? "No ticker has bars on this day yet."
            : only === "watchlist" && !watchlist.size
              ? "Your watchlist is empty. Click the ☆ beside a ticker to add it."
              : "No ticker matches.",
        ),
    );
    exported.href = csvLink("tickers", { date: view.date, sector });
    body.setAttribute("aria-rowcount", order.length + 1);
    rows.style.height = `${order.length * rowHeight}px`;
    drawRows(true);
  }

  function cellsOf(row) {
    const get = (name) => (name === "settled" ? view.settled : view.columns[name][row]);
    return columns.map((column) =>
      h("div", { role: "cell", class: !column.text && "right" }, column.cell(get)),
    );
  }

  // Scrolling only builds the rows that come into sight; those that stay change only with the data.
  function drawRows(changed) {
    if (!view) return;
    const first = Math.max(Math.min(Math.floor(body.scrollTop / rowHeight), order.length) - SPARE_ROWS, 0);
    const stop = Math.min(first + Math.ceil(innerHeight / rowHeight) + 2 * SPARE_ROWS, order.length);
    for (const [position, element] of shown) {
      if (position >= first && position < stop) continue;
      element.remove();
      shown.delete(position);
    }
    for (let position = stop - 1; position >= first; position--) {
      if (!shown.has(position)) {
        shown.set(
          position,
          h(".grid-row", { role: "row", "aria-rowindex": position + 2, style: `--position: ${position}` }),
        );
        rows.insertBefore(shown.get(position), shown.get(position + 1) ?? null);
      } else if (!changed) continue;
      shown.get(position).classList.toggle("inactive", ONLY.stale[1](view.columns, order[position]));
      patch(shown.get(position), cellsOf(order[position]));
    }
  }

  function draw([next]) {
    view = next;
    rowHeight = rem(1.95);
    // Without nights, the change since the close is the change since the open.
    const known = (key) => view.columns[key === "ret_since_close" ? "overnight_ret" : key].some(Boolean);
    columns = COLUMNS.filter(({ key, optional }) => !optional || known(key));
    body.style.cssText = `--row: ${rowHeight}px; --least: ${columns.reduce((sum, { width }) => sum + width, 0)}rem;
      --columns: ${columns.map(({ width }) => `minmax(${width}rem, ${width}fr)`).join(" ")}`;
    const names = [...new Set([...view.columns.sector, sector])].filter(Boolean).sort();
    setOptions(sectors, [["", "All sectors"], ...names.map((name) => [name, name])], sector);
    sectors.hidden = !names.length;
    arrange();
  }

  const element = h(
    ".tickers",
    {},
    h("section.panel", {}, h(".heading", {}, search, sectors, toggles, count, exported), body),
  );
  return { title: "Tickers", element, sources: [source("tickers", { date })], draw };
}
