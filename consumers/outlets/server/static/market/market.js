// The market page.

import { changes, chart, marksAt, percentAxis, plainAxis, spanChoice, timeAxis } from "../shared/chart.js";
import { h, panel, patch, setOptions, tile } from "../shared/dom.js";
import { WARMING, whyNoIntervals } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { heatmap } from "./heatmap.js";
import { place, remember } from "../shared/place.js";
import { watchlist } from "../shared/preferences.js";
import { source } from "../shared/server.js";
import { moversPanel, notesOf, schedulePanel } from "./sidebar.js";
import { tape } from "./tape.js";

export function marketPage({ date }, closed) {
  let last;
  const redraw = () => draw(...last);
  const tiles = h(".tiles"),
    notes = h(".body.notes"),
    alerts = tape(),
    movers = moversPanel(redraw),
    known = schedulePanel(),
    span = spanChoice(redraw);
  const scope = h("select", {
    "aria-label": "Scope",
    onchange: () => {
      remember({ scope: scope.value });
      redraw();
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
    "How far the tickers move together. Above the threshold a co-jump alert fires; a move spread over several minutes can fire below it.",
    closed,
    { ...shared, tools: [span.element, scope] },
  );
  const heat = heatmap(closed);
  const tickers = source("tickers", { date });

  function draw(views, status) {
    last = [views, status];
    const [view, { entries }, schedule, all] = views,
      { intraday, minutes } = view,
      x = timeAxis(view);
    const missing = !intraday && whyNoIntervals(view, status);
    // One margin for all three, so that a moment lines up from top to bottom.
    const gutter = Math.min(
      Math.max(9, ...(intraday?.heat ?? []).map((row) => row.name.length)) * 0.45 + 1.2,
      11.5,
    );
    patch(tiles, tilesOf(view, entries));
    alerts.draw(
      views[1],
      view.settled
        ? "No alerts on this day."
        : (!minutes && missing) || (intraday?.warming ? WARMING : "No alerts so far."),
    );
    path.draw((!minutes && missing) || { x, gutter, ...pathOf(view, entries) });

    const byMinute = span.byMinute(Object.values(minutes?.comovement ?? {}).some(isTested), status.interval);
    const lines = (byMinute ? minutes : intraday)?.comovement ?? {};
    const scopes = Object.keys(lines).sort((a, b) => (b === "market") - (a === "market"));
    setOptions(
      scope,
      scopes.map((name) => [name, format.scopeName(name)]),
      scopes.includes(place().scope) ? place().scope : scopes[0],
    );
    scope.hidden = scopes.length < 2;
    together.draw(
      isTested(lines[scope.value])
        ? { x, gutter, ...comovementOf(view, entries, lines[scope.value], scope.value, byMinute) }
        : missing || "Not tested: co-movement needs several tickers that have warmed up.",
    );
    heat.draw(missing || intraday.heat, x, gutter);
    movers.draw(view, all);
    known.draw(schedule, status);
    patch(notes, notesOf(view, entries, status));
  }

  return {
    title: "Market",
    draw,
    sources: [
      source("market", { date }),
      source("tape", { date }),
      source("schedule", { date }),
      async () => (watchlist.size ? tickers() : null),
    ],
    element: h(
      ".market",
      {},
      tiles,
      alerts.element,
      h(".stack.day-charts", {}, path.element, together.element, heat.element),
      h(
        ".side",
        {},
        movers.element,
        known.element,
        panel("Feed", "Outages, rejected records and tickers that have gone quiet.", null, notes),
      ),
    ),
  };
}

const isTested = (lines) => lines?.[0].some((value) => value != null);

function pathOf(view, entries) {
  const values = changes((view.minutes ?? view.intraday).path),
    at = view.minutes ? null : view.edges;
  const moves = entries.filter((entry) => entry.type === "cojump" && entry.scope === "market");
  const show = (value) => format.change(value == null ? null : Math.log1p(value));
  return {
    at,
    axis: percentAxis,
    marks: marksAt(view, at, values, moves),
    series: [{ label: "since the open", values, colour: "text", width: 1.5, show }],
  };
}

function comovementOf(view, entries, lines, scope, byMinute) {
  const [statistic, threshold] = lines.map((line) => [null, ...line]),
    at = byMinute ? null : view.edges,
    type = byMinute ? "early_cojump" : "cojump";
  const fired = entries
    .flatMap((entry) => entry.tests ?? [])
    .filter((test) => test.scope === scope && test.method === "live" && test.type === type)
    .map((test) => ({ ...test, above: true }));
  const show = (value) => format.fixed(value, 1);
  return {
    at,
    axis: plainAxis,
    zero: true,
    marks: marksAt(view, at, statistic, fired),
    series: [
      { label: "statistic", values: statistic, colour: "accent", width: 1.3, show },
      { label: "alert above", values: threshold, colour: "muted", dash: true, width: 1.2, show },
    ],
  };
}

function tilesOf(view, entries) {
  const cojumps = entries.filter((entry) => entry.type === "cojump");
  const alone = entries.filter(
    (entry) => entry.type === "jump" && !entry.suspect && entry.status !== "withdrawn",
  ).length;
  const inside = cojumps.flatMap((entry) => entry.members).filter((member) => member[3]).length;
  const [latest] = cojumps,
    next = view.next_vol != null,
    risk = view.risk[next ? "next" : "forecast"];
  const { overnight_ret: gap, ret_since_open: sinceOpen } = view,
    sinceClose = gap + sinceOpen;
  return [
    gap
      ? tile(
          "Market since last close",
          format.change(sinceClose),
          `gap ${format.change(gap)}, then ${format.change(sinceOpen)}`,
          format.tone(sinceClose),
        )
      : tile("Market since the open", format.change(sinceOpen), "equal-weighted", format.tone(sinceOpen)),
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
      next ? `Median forecast, ${format.shortDate(view.next_date)}` : "Median forecast",
      format.percent(next ? view.next_vol : view.forecast_vol, 1),
      risk.close_to_close_vol != null
        ? `${format.percent(risk.close_to_close_vol, 1)} close to close`
        : next || view.forecast_vol != null
          ? "annualized volatility"
          : "none was made",
    ),
    risk.value_at_risk_99 != null &&
      tile(
        "Median 99% VaR",
        format.loss(risk.value_at_risk_99),
        `shortfall ${format.loss(risk.expected_shortfall_99)}`,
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
