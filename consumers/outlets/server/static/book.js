// One book: the day's profit and loss, where its risk comes from, and how its value at risk has held.

import { chart, dateAxis, timeAxis } from "./shared/chart.js";
import { empty, h, panel, patch, setOptions, table, tile } from "./shared/dom.js";
import { downloadLink } from "./shared/download.js";
import * as format from "./shared/format.js";
import { go, link, tickerLink } from "./shared/place.js";
import { source } from "./shared/server.js";

const SIGNS = { USD: "$", EUR: "€", GBP: "£", JPY: "¥", CNY: "¥", INR: "₹" };
const LISTED = 200;
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

function moneyIn(currency) {
  return (value, plus = "") => {
    if (value == null) return format.NONE;
    const digits = compact.format(Math.round(Math.abs(value))).replace("K", "k");
    return `${digits === "0" ? "" : value < 0 ? "−" : plus}${SIGNS[currency] ?? ""}${digits}`;
  };
}

export function bookPage({ date, book }, closed) {
  const choice = h("select", {
    "aria-label": "Book",
    onchange: () => go(link({ view: "book", book: choice.value })),
  });
  const tiles = h(".tiles"),
    notes = h("div"),
    positions = h(".body"),
    sectors = h(".body"),
    map = h(".body.map"),
    verdict = h("span.muted"),
    nothing = empty("");
  const day = chart("Profit and loss", "Since the last close, by the minute.", closed, { tools: choice });
  const record = chart(
    "Risk and outcomes",
    "Each day's profit, and the loss that one day in 100 should exceed.",
    closed,
    { tools: verdict },
  );
  let shown;
  const exported = downloadLink(() => ({
    name: `jumpwatch-positions-${(shown.risk ?? shown.pnl).date}`,
    rows: [["Ticker", "Value", "Profit", "Risk"], ...positionRows(shown)],
  }));
  const content = h(
    ".book",
    {},
    h(".summary", {}, tiles, notes),
    day.element,
    record.element,
    panel("Positions", "The largest contribution to the risk first. They add up to it.", exported, positions),
    h(
      ".beside",
      {},
      panel("Correlations", "Forecast for the largest positions, by sector.", null, map),
      panel("Sectors", "Each sector's contribution to the risk.", null, sectors),
    ),
  );

  function draw([view]) {
    content.hidden = !view.books.length;
    nothing.hidden = !content.hidden;
    patch(nothing, view.has_positions ? NO_FIGURES : NO_POSITIONS);
    if (content.hidden) return;
    shown = view;
    const money = moneyIn((view.pnl ?? view.risk).currency);
    setOptions(
      choice,
      view.books.map((name) => [name, name]),
      view.book,
    );
    choice.hidden = view.books.length < 2;
    patch(tiles, tilesOf(view, money));
    patch(notes, notesOf(view));
    day.draw(dayDrawing(view, money));
    record.draw(recordDrawing(view.past, money));
    patch(verdict, verdictOf(view.record));
    patch(positions, positionsOf(view, money));
    patch(sectors, sectorsOf(view.risk, money));
    patch(map, mapOf(view.correlations));
  }

  return {
    title: "Book",
    draw,
    sources: [source("book", { date, book })],
    element: h("div", {}, nothing, content),
  };
}

const NO_POSITIONS =
  "No positions are known. Start with --positions FILE, a file of symbol and quantity or value.";
const NO_FIGURES = "There are no figures for this day. A book's first ones come with a close.";

function tilesOf({ book, pnl, risk, limit, closed }, money) {
  const used =
    pnl?.pnl < 0 && limit
      ? `${format.percent(-pnl.pnl / limit)} of the value at risk`
      : "since the last close";
  const when = risk ? `for ${format.shortDate(risk.date)}` : "no forecast yet";
  const profit = (label, value, note) => tile(label, money(value, "+"), note, format.tone(value));
  return [
    profit(`${book}, ${closed ? "at the close" : "so far"}`, pnl?.pnl, used),
    profit("From the market", pnl?.market_pnl, `own moves ${money(pnl?.own_pnl, "+")}`),
    tile("99% value at risk", money(risk?.value_at_risk_99), when),
    tile("Expected shortfall", money(risk?.expected_shortfall_99), `daily deviation ${money(risk?.vol)}`),
    tile("Gross", money(risk?.gross ?? pnl?.gross), `net ${money(risk?.net, "+")}`),
    tile("Beta", format.fixed(risk?.beta), `as ${money(risk?.beta_exposure, "+")} in the market`),
  ];
}

function notesOf({ pnl, risk }) {
  const some = (names) =>
    names.slice(0, 12).join(", ") + (names.length > 12 ? ` and ${names.length - 12} more` : "");
  const lacking = (row, what, why) =>
    row?.left_out.length > 0 &&
    h(
      "p.warn",
      {},
      `⚠ ${what} leaves out ${some(row.left_out)}, ${format.percent(row.left_out_share, 1)} of the book: ${why}.`,
    );
  return [
    lacking(pnl, "Profit and loss", "no price"),
    lacking(risk, "Risk", "no bars or no forecast"),
    pnl?.note && h("p.warn", {}, `⚠ ${pnl.note}`),
    risk?.events.length > 0 && h("p.muted", {}, `Scheduled, and counted in the risk: ${some(risk.events)}.`),
  ];
}

function dayDrawing({ path, limit, closed }, money) {
  if (!path) return closed ? "Only the latest day is kept by the minute." : "No held ticker has traded yet.";
  const show = (value) => money(value, "+");
  // Far from the day's range, the limit would only flatten the line.
  const near = limit && Math.min(...path.pnl) < -limit / 3;
  return {
    x: timeAxis(path),
    axis: (value) => money(value),
    zero: true,
    gutter: 4.6,
    series: [
      { label: "book", values: path.pnl, colour: "text", bridged: true, show },
      { label: "market's part", values: path.market_pnl, colour: "accent", width: 1.2, bridged: true, show },
      {
        label: near && "value at risk",
        values: path.pnl.map(() => (near ? -limit : null)),
        colour: "down",
        dash: true,
        width: 1.2,
        show: () => money(limit),
      },
    ],
  };
}

function recordDrawing({ date, pnl, value_at_risk_99: limits, breach }, money) {
  if (!date.length) return "The first outcome comes with the next close.";
  return {
    x: dateAxis(date),
    axis: (value) => money(value),
    zero: true,
    margin: 0.5,
    gutter: 4.6,
    series: [
      { label: "profit", values: pnl, colour: "muted", bars: true, show: (value) => money(value, "+") },
      {
        label: "value at risk",
        values: limits.map((x) => x && -x),
        colour: "down",
        width: 1.2,
        show: (x) => money(x && -x),
      },
    ],
    marks: breach.flatMap((is, x) => (is ? [{ x, y: pnl[x], direction: -1 }] : [])),
  };
}

const verdictOf = (record) =>
  record &&
  h(
    "span",
    {
      class: Math.min(record.kupiec_p, record.christoffersen_p) < 0.05 && "warn",
      title: `Kupiec's test: ${format.chance(record.kupiec_p)}. Christoffersen's: ${format.chance(record.christoffersen_p)}.`,
    },
    `breached on ${record.breaches} of ${format.plural(record.days, "day")}`,
  );

const share = (part, whole, most) =>
  h(
    "td.share",
    { class: part < 0 && "hedge", style: `--bar: ${format.percent(Math.abs(part) / most || 0)}` },
    part == null ? "left out" : format.percent(part / whole, 1),
  );
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

function positionRows({ pnl, risk }) {
  const profits = new Map(pnl?.symbols.map((symbol, index) => [symbol, pnl.pnls[index]]));
  const { symbols, amounts, contributions = [] } = risk ?? pnl;
  return symbols.map((symbol, index) => [symbol, amounts[index], profits.get(symbol), contributions[index]]);
}

function positionsOf(view, money) {
  const { risk, sectors } = view,
    all = positionRows(view),
    most = largest(risk?.contributions ?? []);
  const rows = all
    .slice(0, LISTED)
    .map(([symbol, value, profit, part], index) => [
      [
        h("a", { href: tickerLink(symbol) }, h("b", {}, symbol)),
        " ",
        risk?.sectors.length > 1 && h("span.muted.sector", {}, sectors[index]),
      ],
      money(value, "+"),
      h("span", { class: format.tone(profit) }, money(profit, "+")),
      money(part),
      share(part, risk?.vol, most),
    ]);
  return [
    table(["Ticker", "Value", "Profit", "Risk", "Share"], rows),
    all.length > LISTED && empty(`And ${format.count(all.length - LISTED)} more, in the CSV.`),
  ];
}

function sectorsOf(risk, money) {
  if (!(risk?.sectors.length > 1)) return empty("Sectors come from --sectors FILE.");
  const parts = risk.sector_contributions;
  return table(
    ["Sector", "Share"],
    risk.sectors.map((name, index) => [name, share(parts[index], risk.vol, largest(parts))]),
  );
}

function mapOf(correlations) {
  if (!correlations?.symbols.length) return empty("Only the latest forecast's correlations are kept.");
  const { symbols, values } = correlations;
  const cell = (value, row, column) =>
    h("div", {
      title: `${symbols[row]} and ${symbols[column]}: ${format.fixed(value)}`,
      style: `background: var(--${value < 0 ? "warn" : "accent"}); opacity: ${Math.abs(value)}`,
    });
  return [
    h(
      ".grid",
      { role: "img", "aria-label": "Correlation map", style: `--size: ${symbols.length}` },
      values.map((line, row) => [
        h(".label", {}, symbols[row]),
        line.map((value, column) => cell(value, row, column)),
      ]),
      h("div"),
      symbols.map((symbol) => h(".label.below", {}, symbol)),
    ),
    h("p.muted", {}, "Stronger colour, stronger correlation; amber is negative."),
  ];
}
