// The market page.

import { changes, chart, marksAt, percentAxis, plainAxis, spanChoice, timeAxis } from "../shared/chart.js";
import { h, panel, patch, setOptions, tile } from "../shared/dom.js";
import { WARMING, whyNoIntervals, withHalfDay } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { isDoubted, shadesOf } from "./entries.js";
import { heatmap } from "./heatmap.js";
import { place, remember } from "../shared/place.js";
import { watchlist } from "../shared/preferences.js";
import { source } from "../shared/server.js";
import { moversPanel, notesOf, schedulePanel } from "./sidebar.js";
import { tape } from "./tape.js";

const NARROW_PX = 600;

export function marketPage({ date }, closed) {
  let last;
  const redraw = () => draw(...last);
  const tiles = h(".tiles"),
    notes = h(".body.notes"),
    alerts = tape(date),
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
    "Mean of the tickers",
    "The equal-weighted mean of all tickers' returns since the open. The market's runs, surges and halts are shaded.",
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
    const [view, moves, schedule, all] = views,
      { intraday, minutes } = view,
      x = timeAxis(view);
    const missing = !intraday && whyNoIntervals(view, status);
    // One margin for all three, so that a moment lines up from top to bottom. A phone has no room for that.
    const narrow = innerWidth < NARROW_PX,
      longest = Math.max(9, ...(intraday?.heat ?? []).map((row) => row.name.length)),
      names = Math.min(longest * 0.45 + 1.2, narrow ? 6.5 : 11.5),
      gutter = narrow ? undefined : names;
    patch(tiles, tilesOf(view, moves));
    alerts.draw(
      moves,
      view.settled
        ? "No moves on this day."
        : (!minutes && missing) || (intraday?.warming ? WARMING : "No moves so far."),
    );
    path.draw((!minutes && missing) || { x, gutter, ...pathOf(view, moves.broad) });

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
        ? { x, gutter, ...comovementOf(view, moves.broad, lines[scope.value], scope.value, byMinute) }
        : missing || "Not tested: co-movement needs several tickers that have warmed up.",
    );
    heat.draw(missing || intraday.heat, x, names);
    movers.draw(view, all);
    known.draw(schedule, status);
    patch(notes, notesOf(view, moves.bad_prints, status));
  }

  return {
    title: "Market",
    draw,
    sources: [
      source("market", { date }),
      alerts.source,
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
  const moves = entries.filter((entry) => !entry.symbol && entry.subject === "market");
  const show = (value) => format.change(value == null ? null : Math.log1p(value));
  return {
    at,
    axis: percentAxis,
    marks: marksAt(view, at, values, moves.filter((entry) => entry.kind === "jump")),
    shades: shadesOf(view, moves),
    series: [{ label: "since the open", values, colour: "text", width: 1.5, show }],
  };
}

function comovementOf(view, entries, lines, scope, byMinute) {
  const [statistic, threshold] = lines.map((line) => [null, ...line]),
    at = byMinute ? null : view.edges,
    test = byMinute ? "minute" : "interval";
  const fired = entries
    .flatMap((entry) => entry.steps)
    .filter((step) => step.scope === scope && step.method === "live" && step.test === test)
    .map((step) => ({ ...step, above: true }));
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

function tilesOf(view, moves) {
  const broad = moves.broad.filter((entry) => !isDoubted(entry));
  const [latest] = broad,
    next = view.next_vol != null,
    day = next ? view.next_date : view.date,
    risk = view.risk[next ? "next" : "forecast"];
  // The market's own figures are on the tape, so this one goes by another name.
  const { ret_since_close: sinceClose, ret_since_open: sinceOpen } = view;
  return [
    tile(
      "Median ticker",
      format.change(sinceClose ?? sinceOpen),
      sinceClose == null ? "since the open" : "since the last close",
      format.tone(sinceClose ?? sinceOpen),
    ),
    tile(
      "Volatility vs forecast",
      format.ratio(view.vol_ratio),
      withHalfDay(`median ticker, ${view.settled ? "whole day" : "by this time"}`, view.date, view),
    ),
    tile("Major moves", format.count(moves.major), `and ${format.count(moves.smaller)} smaller`),
    tile(
      "Market and sector moves",
      format.count(broad.length),
      latest ? `last ${format.time(latest.time)} ${format.scopeName(latest.subject)}` : "none",
    ),
    tile(
      `Median forecast, ${format.shortDate(day)}`,
      format.percent(next ? view.next_vol : view.forecast_vol, 1),
      risk.close_to_close_vol != null
        ? withHalfDay(`${format.percent(risk.close_to_close_vol, 1)} close to close`, day, view)
        : next || view.forecast_vol != null
          ? "annualized volatility"
          : "none was made",
    ),
    risk.value_at_risk_99 != null &&
      tile(
        `Median 99% VaR, ${format.shortDate(day)}`,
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
