// The table of tickers. Only the rows in sight exist as elements, so its length does not matter.

import { COLUMNS, statusTag } from "./columns.js";
import { empty, h, patch, rem, setOptions } from "../shared/dom.js";
import { downloadLink, textOf } from "../shared/download.js";
import { isPast } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { go, remember, tickerLink } from "../shared/place.js";
import { isMine, linkToWatchlist, linkedWatchlist } from "../shared/preferences.js";
import { source } from "../shared/server.js";
import { widthsOf } from "./widths.js";

const SPARE_ROWS = 6;
const NARROW_PX = 1100;
const ONLY = {
  watchlist: ["★ Watchlist", (data, row, watchlist) => watchlist.has(data.symbol[row])],
  jumped: ["Moved", (data, row) => data.jumps[row] + data.major_moves[row] > 0],
  stale: ["Stale", (data, row) => ["stale", "silent"].includes(data.status[row])],
};

export function tickersPage({ date, q = "", sector = "", only = "", sort = "-vol_ratio" }, closed) {
  let view,
    past,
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
  const exported = downloadLink(() => view && { name: `tickers-${view.date}`, rows: asText() });
  const caveat = h("p.caveat.muted");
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
    remember({ ...changes, ...("only" in changes && linkToWatchlist(only === "watchlist")) });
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
    const watchlist = linkedWatchlist();
    const exact = (row) => words.includes(data.symbol[row].toLowerCase());
    // A letter or two is the start of a ticker, and would be somewhere in every sector's name.
    const sectorWords = q.trim().length > 2 ? q.trim().toLowerCase() : "\0";
    const found = (row) =>
      words.some((word) => data.symbol[row].toLowerCase().includes(word)) ||
      data.sector[row]?.toLowerCase().includes(sectorWords);
    const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
    order = data.symbol
      .map((_, row) => row)
      .filter(
        (row) =>
          (!sector || data.sector[row] === sector) && passes(data, row, watchlist) && (!words.length || found(row)),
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
            labelOf(column),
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
            ? `No ticker has bars on this day${past ? "" : " yet"}.`
            : only === "watchlist" && !watchlist.size
              ? "Your watchlist is empty. Click the ☆ beside a ticker to add it."
              : "No ticker matches.",
        ),
    );
    patch(
      caveat,
      only === "watchlist" && !isMine() && "This watchlist is the link's, and not yours. ",
      view.settled && !data.price.some(Boolean) && "This day was stored without its closing prices.",
    );
    body.setAttribute("aria-rowcount", order.length + 1);
    rows.style.height = `${order.length * rowHeight}px`;
    drawRows(true);
  }

  const labelOf = ({ label }) => (label instanceof Function ? label(view) : label);
  const fieldsOf = (row) => (name) => (name === "closed" ? view.settled || past : view.columns[name][row]);
  const cellOf = (column, row) => column.cell(fieldsOf(row));
  const cellsOf = (row) =>
    columns.map((column) => h("div", { role: "cell", class: !column.text && "right" }, cellOf(column, row)));

  function asText() {
    const lines = order.map(fieldsOf).map((get) => [
      ...columns.map((column) => textOf((column.plain ?? column.cell)(get))),
      textOf(statusTag(get("status"), get("last_bar"))),
    ]);
    const rows = [[...columns.map(labelOf), "Status"], ...lines];
    return lines.some((line) => line.at(-1)) ? rows : rows.map((row) => row.slice(0, -1));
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

  function draw([next], status) {
    view = next;
    past = Boolean(status.date) && isPast(view, status);
    rowHeight = rem(1.95);
    // Without nights, the change since the close is the change since the open.
    const known = (key) =>
      (["ret_since_close", "overnight_ret"].includes(key) ? ["overnight_ret", "gap_note"] : [key]).some((name) =>
        view.columns[name].some(Boolean),
      );
    columns = COLUMNS.filter(({ key, optional }) => !optional || known(key));
    if (innerWidth < NARROW_PX) columns = columns.filter(({ key }) => key !== "sector"); // the numbers come first
    const widths = widthsOf(columns, view.columns, note, cellOf, (column) => h("button", {}, labelOf(column)));
    // A sector's name may give way a little.
    const least = widths.map((width, index) => (columns[index].key === "sector" ? 0.7 * width : width));
    body.style.cssText = `--row: ${rowHeight}px; --least: ${least.reduce((sum, width) => sum + width)}px;
      --columns: ${widths.map((width, index) => `minmax(${least[index]}px, ${width}fr)`).join(" ")}`;
    const names = [...new Set([...view.columns.sector, sector])].filter(Boolean).sort();
    setOptions(sectors, [["", "All sectors"], ...names.map((name) => [name, name])], sector);
    sectors.hidden = !names.length;
    arrange();
  }

  const element = h(
    ".tickers",
    {},
    h("section.panel", {}, h(".heading", {}, search, sectors, toggles, count, exported), caveat, body),
  );
  return { title: "Tickers", element, sources: [source("tickers", { date })], draw };
}
