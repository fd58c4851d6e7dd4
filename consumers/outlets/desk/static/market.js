// The market page.

import { chart, percentAxis, plainAxis, timeAxis } from "./chart.js";
import { empty, h, panel, patch, setOptions, table, tile } from "./dom.js";
import { NO_FORECAST, WARMING, whyNoIntervals } from "./explain.js";
import * as format from "./format.js";
import { heatmap } from "./heatmap.js";
import { link, place, remember, tickerLink } from "./place.js";
import { star, watchlist } from "./preferences.js";
import { source } from "./server.js";
import { tape } from "./tape.js";

export function marketPage({ date }, closed) {
  let last;
  const tiles = h(".tiles"),
    movers = h(".body"),
    notes = h(".body.notes"),
    alerts = tape();
  const scope = h("select", {
    "aria-label": "Scope",
    onchange: () => {
      remember({ scope: scope.value });
      draw(...last);
    },
  });
  const shared = { sync: "market" };
  const path = chart(
    "Market",
    "The equal-weighted mean of all tickers' returns since the open.",
    closed,
    shared,
  );
  const together = chart(
    "Co-movement",
    "The cross-product statistic. Above its threshold, a co-jump alert fires.",
    closed,
    { ...shared, tools: scope },
  );
  const heat = heatmap(closed);
  const tickers = source("tickers", { date });

  function draw(views, status) {
    last = [views, status];
    const [view, { entries }, all] = views,
      { intraday } = view,
      x = timeAxis(view.times);
    const missing = !intraday && whyNoIntervals(view, status);
    // One margin for all three, so that a moment lines up from top to bottom.
    const gutter = Math.min(
      Math.max(9, ...(intraday?.heat ?? []).map((row) => row.name.length)) * 0.45 + 1.2,
      11.5,
    );
    const marks = (values, counts, extra) =>
      entries
        .filter((entry) => entry.tests?.some(counts))
        .map(({ time, direction }) => ({
          x: view.times.indexOf(time),
          y: values[view.times.indexOf(time)],
          direction,
          ...extra,
        }))
        .filter((mark) => mark.y != null);

    patch(tiles, tilesOf(view, entries));
    alerts.draw(
      views[1],
      view.settled
        ? "No alerts on this day."
        : missing ||
            (intraday.warming ? WARMING : "No alerts so far. They appear here as each interval closes."),
    );
    path.draw(
      missing || {
        x,
        gutter,
        axis: percentAxis,
        marks: marks(intraday.path, (test) => test.scope === "market"),
        series: [
          {
            label: "since the open",
            values: intraday.path,
            colour: "text",
            show: (value) => format.change(value),
          },
        ],
      },
    );
    const scopes = Object.keys(intraday?.comovement ?? {}).sort(
      (a, b) => (b === "market") - (a === "market"),
    );
    setOptions(
      scope,
      scopes.map((name) => [name, format.scopeName(name)]),
      scopes.includes(place().scope) ? place().scope : scopes[0],
    );
    scope.hidden = scopes.length < 2;
    const [statistic, threshold] = (intraday?.comovement[scope.value] ?? [[], []]).map((line) => [
      null,
      ...line,
    ]);
    together.draw(
      missing ||
        (statistic.some((value) => value != null)
          ? {
              x,
              gutter,
              axis: plainAxis,
              zero: true,
              marks: marks(statistic, (test) => test.scope === scope.value && test.method === "live", {
                above: true,
              }),
              series: [
                {
                  label: "statistic",
                  values: statistic,
                  colour: "accent",
                  show: (value) => format.fixed(value, 1),
                },
                {
                  label: "alert above",
                  values: threshold,
                  colour: "muted",
                  dash: true,
                  width: 1.2,
                  show: (value) => format.fixed(value, 1),
                },
              ],
            }
          : "Not tested: co-movement needs several tickers that have warmed up."),
    );
    heat.draw(missing || intraday.heat, x, gutter);
    patch(movers, moversOf(view, all));
    patch(notes, notesOf(view, entries, status));
  }

  return {
    title: "Market",
    draw,
    sources: [
      source("market", { date }),
      source("tape", { date }),
      async () => (watchlist.size ? tickers() : null),
    ],
    element: h(
      ".market",
      {},
      tiles,
      alerts.element,
      h(".stack.day-charts", {}, path.element, together.element, heat.element),
      h(
        ".stack.side",
        {},
        panel(
          "Volatility vs forecast",
          "Your watchlist, then the tickers furthest above their forecast for this time of day.",
          null,
          movers,
        ),
        panel("Feed", "Gaps, rejected records and tickers that have gone quiet.", null, notes),
      ),
    ),
  };
}

function tilesOf(view, entries) {
  const cojumps = entries.filter((entry) => entry.type === "cojump");
  const alone = entries.filter((entry) => entry.type === "jump" && !entry.suspect).length;
  const inside = cojumps.flatMap((entry) => entry.members).filter((member) => member[3]).length;
  const [latest] = cojumps,
    next = view.next_vol != null;
  return [
    tile("Market since the open", format.change(view.ret), "equal-weighted", format.tone(view.ret)),
    tile(
      "Volatility vs forecast",
      format.ratio(view.vol_ratio),
      view.settled ? "median ticker, whole day" : "median ticker, by this time",
    ),
    tile(
      "Jumps",
      format.count(alone + inside),
      inside ? `${format.count(inside)} of them in co-jumps` : "of single tickers",
    ),
    tile(
      "Co-jumps",
      format.count(cojumps.length),
      latest
        ? `last ${format.time(latest.time)} ${format.arrow(latest.direction)} ${format.scopeName(latest.scope)}`
        : "of the market or a sector",
    ),
    tile(
      `Forecast for ${next ? format.shortDate(view.next_date) : "this day"}`,
      format.percent(next ? view.next_vol : view.forecast_vol, 1),
      next || view.forecast_vol != null ? "median annualized volatility" : "none was made",
    ),
    tile(
      "Tickers",
      format.count(view.tickers),
      view.quiet
        ? `${format.count(view.quiet)} stale or silent`
        : view.settled
          ? "with bars on this day"
          : "none stale",
    ),
  ];
}

function moversOf(view, all) {
  const columns = all?.columns ?? { symbol: [] };
  const watched = columns.symbol.flatMap((symbol, row) =>
    watchlist.has(symbol) ? [{ symbol, vol_ratio: columns.vol_ratio[row], ret: columns.ret[row] }] : [],
  );
  const rows = [
    ...watched,
    ...view.hottest.filter(({ symbol }) => !watched.some((row) => row.symbol === symbol)),
  ];
  if (!rows.length)
    return empty(view.forecast_vol == null ? NO_FORECAST : "Shown once the first interval has closed.");
  return table(
    ["Ticker", "Vol", "Since open"],
    rows.map(({ symbol, vol_ratio: ratio, ret }) => [
      [star(symbol), " ", h("a.strong", { href: tickerLink(symbol) }, symbol)],
      h("span", { class: ratio >= 1.5 && "strong" }, format.ratio(ratio)),
      h("span", { class: format.tone(ret) }, format.change(ret)),
    ]),
  );
}

function notesOf(view, entries, status) {
  const suspects = entries.filter((entry) => entry.suspect).length;
  const quiet = ({ symbol, last_bar: last }) => [
    h("a", { href: tickerLink(symbol) }, symbol),
    h("span.muted", {}, last ? ` ${format.time(last)}  ` : " no bar  "),
  ];
  const lines = [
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
  ].filter(Boolean);
  if (lines.length) return lines;
  if (view.date !== status.date && status.date)
    return h("p.muted", {}, "Feed warnings are shown for the latest day only.");
  return h("p.muted", {}, status.date ? "No gaps, rejects or stale tickers." : "No bars yet.");
}
