// The side of the market page: the tickers that stand out, what is scheduled, and how the feed is doing.

import { empty, h, panel, patch, setOptions, table } from "../shared/dom.js";
import { NO_FORECAST } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { link, place, remember, tickerLink } from "../shared/place.js";
import { star, watchlist } from "../shared/preferences.js";

const OPENING_MINUTES = 30; // for which the gaps are the news
const LISTS = [
  ["gaps", "Overnight gaps"],
  ["hottest", "Volatility vs forecast"],
];
const NAMED = 12;

const change = (ret) => h("span", { class: format.tone(ret) }, format.change(ret));

export function moversPanel(redraw) {
  const body = h(".body.movers");
  const choice = h("select", {
    "aria-label": "Tickers to list",
    title: "Your watchlist, then the tickers that stand out most.",
    onchange: () => {
      remember({ list: choice.value });
      redraw();
    },
  });

  function draw(view, all) {
    const gapped = view.gaps.length > 0,
      opening = !view.settled && (view.edges[view.intraday?.closed ?? 0] ?? 0) < OPENING_MINUTES;
    const gaps = gapped && (place().list ?? (opening && "gaps")) === "gaps";
    setOptions(choice, LISTS.slice(gapped ? 0 : 1), gaps ? "gaps" : "hottest");
    const columns = all?.columns ?? { symbol: [] };
    const watched = columns.symbol.flatMap((symbol, row) =>
      watchlist.has(symbol)
        ? [Object.fromEntries(Object.keys(columns).map((key) => [key, columns[key][row]]))]
        : [],
    );
    const rows = [...watched, ...view[choice.value].filter(({ symbol }) => !watchlist.has(symbol))];
    if (!rows.length)
      return patch(
        body,
        empty(view.forecast_vol == null ? NO_FORECAST : "Shown once the first interval has closed."),
      );
    const sinceClose = gapped && !gaps;
    patch(
      body,
      table(
        ["Ticker", gaps ? "Gap" : "Vol", sinceClose ? "Since close" : "Since open"],
        rows.map((row) => [
          [star(row.symbol), " ", h("a.strong", { href: tickerLink(row.symbol) }, row.symbol)],
          gaps
            ? change(row.overnight_ret)
            : h("span", { class: row.vol_ratio >= 1.5 && "strong" }, format.ratio(row.vol_ratio)),
          change(sinceClose ? row.ret_since_close : row.ret_since_open),
        ]),
      ),
    );
  }

  return { element: h("section.panel", {}, h(".heading", {}, choice), body), draw };
}

export function schedulePanel() {
  const body = h(".body.schedule");
  const element = panel("Scheduled", "Known events of this day and the next, from --schedule.", null, body);

  function draw({ today, events }, status) {
    element.hidden = !events;
    if (!events) return;
    const isNow = !place().date || place().date === status.date;
    const line = ({ date, time, name, symbols }) =>
      h(
        "p",
        { class: isNow && time && time <= status.now && "muted" },
        h("span.muted", {}, date === today && isNow ? "Today" : format.date(date).slice(0, -5), " "),
        time && `${format.time(time)} `,
        h("b", {}, name),
        symbols.slice(0, NAMED).map((symbol) => [" ", h("a", { href: tickerLink(symbol) }, symbol)]),
        symbols.length > NAMED &&
          h("span.muted", { title: symbols.slice(NAMED).join(" ") }, ` and ${symbols.length - NAMED} more`),
      );
    patch(body, events.length ? events.map(line) : h("p.muted", {}, "Nothing on this day or the next."));
  }

  return { element, draw };
}

export function notesOf(view, suspects, status) {
  const { name, reconnects = 0, refused = {} } = status.connection ?? {};
  const quiet = ({ symbol, last_bar: last }) => [
    h("a", { href: tickerLink(symbol) }, symbol),
    h("span.muted", {}, last ? ` ${format.time(last)}  ` : " no bar  "),
  ];
  const latest = view.date === status.date || !status.date;
  const outage = ({ since, until, title }) =>
    h("p.warn", {}, `⚠ ${title}, ${format.weekdayTime(since)} to ${format.time(until)}`);
  const lines = [
    latest && status.troubles.map(({ title, text }) => h("p.alarm", {}, `${title}: ${text}`)),
    latest && status.outages.filter(({ until }) => status.now - until < 86400).map(outage),
    Object.entries(refused)
      .slice(0, 40)
      .map(([symbol, reason]) => h("p.warn", {}, `${name} refused ${symbol}: ${reason}`)),
    reconnects > 0 && h("p", {}, `Reconnected to ${name} ${format.plural(reconnects, "time")}`),
    view.quiet > 0 &&
      h(
        "p",
        {},
        h(
          "a.warn",
          { href: link({ view: "tickers", only: "stale" }) },
          `${format.count(view.quiet)} stale: `,
        ),
        view.quietest.slice(0, 6).map(quiet),
      ),
    suspects > 0 && h("p.warn", {}, `${format.plural(suspects, "suspected bad print")} on the tape`),
    ...view.notes
      .slice(0, 40)
      .map(({ kind, text, minute }) =>
        kind === "warning"
          ? h("p.warn", {}, `⚠ ${text}`)
          : h("p", {}, h("span.muted", {}, minute && `${format.time(minute * 60)} `), text),
      ),
  ]
    .flat()
    .filter(Boolean);
  if (lines.length) return lines;
  if (status.mode === "stored") return h("p.muted", {}, "A store does not keep the feed's warnings.");
  if (view.date !== status.date && status.date)
    return h("p.muted", {}, "Feed warnings are shown for the latest day only.");
  return h("p.muted", {}, status.date ? "No outages, rejects or stale tickers." : "No bars yet.");
}
