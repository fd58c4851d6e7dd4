// One ticker: its day, why each alert fired, and its history against the forecasts.

import { changes, chart, dateAxis, marksAt, percentAxis, plainAxis, spanChoice, timeAxis } from "../shared/chart.js";
import { statusTag } from "./columns.js";
import { h, patch } from "../shared/dom.js";
import { isDoubted, scheduledTag, shadesOf } from "../market/entries.js";
import { whyNoIntervals } from "../shared/explain.js";
import { movesOf, forecastsOf, tilesOf } from "./figures.js";
import * as format from "../shared/format.js";
import { csvLink, link } from "../shared/place.js";
import { star } from "../shared/preferences.js";
import { source } from "../shared/server.js";
import { earningsOf, termChart } from "./term.js";

export function tickerPage({ symbol = "", date }, closed) {
  let last;
  const span = spanChoice(() => draw(...last));
  const title = h(".title"),
    tiles = h(".tiles"),
    unknown = h(
      "p.empty",
      {},
      "No ticker of this name has had bars in the half year up to this day. ",
      h("a", { href: link({ view: "tickers", q: symbol }) }, "Search the tickers"),
    ),
    jumps = h(".body.steps"),
    forecasts = h(".body"),
    day = { sync: "ticker" };
  const price = chart(
    "Price",
    "Triangles are jumps; hollow ones were withdrawn, or may be bad prints. Runs, surges and halts are shaded.",
    closed,
    day,
  );
  const returns = chart(
    "Returns and alert band",
    "An alert fires when a return leaves the band. A move spread over two to five minutes can alert inside the one-minute band.",
    closed,
    { ...day, tools: span.element },
  );
  const running = chart(
    "Variance so far, %²",
    "Bipower leaves jumps out, so the gap between the lines is the jumps' part.",
    closed,
    day,
  );
  const history = chart(
    "Daily volatility",
    "Annualized, against each day's forecast and its 90% interval. Dots are days with a significant jump.",
    closed,
  );
  const term = termChart(symbol, closed);

  function draw(views, status) {
    last = [views, status];
    const [view, past, schedule, ahead] = views,
      { figures, intraday, minutes } = view,
      x = timeAxis(view);
    const vol = (variance) => (variance == null ? null : Math.sqrt(variance * view.days_per_year));
    const missing =
      !intraday &&
      (figures && figures.status !== "silent"
        ? whyNoIntervals(view, status)
        : "This ticker has no bars on this day.");

    const isKnown = !status.date || figures || past.daily.length || past.forecasts.length || view.moves.length;
    title.parentNode.classList.toggle("unknown", !isKnown);
    patch(
      title,
      star(symbol),
      h("h1.clip", {}, symbol),
      figures && [
        h("span.quote", {}, format.price(figures.price)),
        changesOf(figures),
        statusTag(figures.status, figures.last_bar),
        view.gap_note && h("span.tag.warn", {}, `gap left out: ${view.gap_note}`),
        view.half_days.includes(view.date) && h("span.tag", {}, "half day"),
        view.settled && figures.price == null && figures.rv != null && h("span.muted", {}, "No price was stored."),
      ],
      (schedule.events ?? [])
        .filter((event) => event.symbols.includes(symbol))
        .map((event) => scheduledTag(`${event.name} ${format.shortDate(event.date)}`)),
      h(
        ".exports",
        { title: "This ticker's rows of all days, as the store has them" },
        h("span.muted", {}, "Raw tables"),
        [
          ["moves", "Moves"],
          ["jumps", "Jumps"],
          ["daily", "Days"],
          ["forecasts", "Forecasts"],
        ].map(([list, label]) =>
          h("a.button", { download: "", href: csvLink(list, { symbol, order: "asc" }) }, label),
        ),
      ),
    );
    patch(tiles, tilesOf(figures ?? {}, view, vol));
    price.draw((!minutes && missing) || { x, ...priceOf(view) });
    const byMinute = span.byMinute(Boolean(minutes), status.interval),
      tested = byMinute ? minutes : intraday,
      at = byMinute ? null : view.edges;
    const fired = view.moves.flatMap((move) =>
      move.steps
        .filter((step) => step.symbol && step.test === (byMinute ? "minute" : "interval"))
        .map((step) => ({ time: step.time, direction: step.direction, hollow: isDoubted(move) })),
    );
    returns.draw(
      tested
        ? {
            x,
            at,
            axis: percentAxis,
            limit: returnLimit(tested),
            marks: marksAt(view, at, changes(tested.ret), fired),
            series: returnSeries(tested),
          }
        : missing,
    );
    const squared = (values) => values.map((value) => (value == null ? null : 1e4 * value)),
      show = (value) => format.fixed(value, value < 0.1 ? 3 : 2);
    running.draw(
      missing || {
        x,
        at: view.edges,
        axis: plainAxis,
        zero: true,
        series: [
          { label: "realized", values: squared(intraday.rv), colour: "text", show },
          { label: "bipower", values: squared(intraday.bpv), colour: "up", show },
          {
            label: "day's forecast",
            values: squared(view.edges.map(() => figures?.forecast_variance)),
            colour: "accent",
            dash: true,
            width: 1.2,
            show,
          },
        ],
      },
    );
    history.draw(
      past.daily.length || past.forecasts.length
        ? historyOf(past, vol)
        : "No day of this ticker had closed by then.",
    );
    patch(jumps, movesOf(view));
    term.draw(ahead);
    patch(forecasts, earningsOf(ahead), forecastsOf(past.newest, vol));
  }

  return {
    title: symbol,
    draw,
    sources: [
      source("ticker", { symbol, date }),
      source("history", { symbol, date }),
      source("schedule", { date }),
      source("term", { symbol, date }),
    ],
    element: h(
      ".ticker",
      {},
      title,
      unknown,
      tiles,
      price.element,
      h(".pair", {}, running.element, history.element),
      returns.element,
      term.element,
      h("section.panel", {}, jumps),
      h("section.panel", {}, forecasts),
    ),
  };
}

function changesOf({ overnight_ret: gap, ret_since_open: sinceOpen, ret_since_close: sinceClose, sector }) {
  const ret = gap ? sinceClose : sinceOpen;
  const words = gap
    ? `since the last close (gap ${format.change(gap)}, then ${format.change(sinceOpen)})`
    : "since the open";
  return [
    h("span.quote", { class: format.tone(ret) }, format.change(ret)),
    h("span.muted", {}, [words, sector].filter(Boolean).join(" · ")),
  ];
}

function priceOf(view) {
  const values = (view.minutes ?? view.intraday).price,
    at = view.minutes ? null : view.edges,
    gap = view.figures?.overnight_ret;
  const show = (value) => format.price(value);
  const moves = view.moves
    .filter((move) => move.kind === "jump")
    .map((move) => ({ time: move.time, direction: move.direction, hollow: isDoubted(move) }));
  // Few tickers trade in every minute, and a line that broke at each would be hard to follow.
  const series = [{ label: "price", values, colour: "text", width: 1.5, bridged: !at, show }];
  if (gap) {
    const close = values.find((value) => value != null) * Math.exp(-gap);
    series.push({
      label: "last close",
      values: values.map(() => close),
      colour: "muted",
      dash: true,
      width: 1,
      show,
    });
  }
  return { at, axis: plainAxis, marks: marksAt(view, at, values, moves), shades: shadesOf(view, view.moves.filter((move) => move.symbol || move.kind === "halt")), series };
}

// The band is many times wider at the open, and would flatten the rest of the day if it all had to fit.
function returnLimit({ ret, band }) {
  const widths = band.filter((value) => value != null).sort((a, b) => a - b);
  return Math.max(
    ...changes(ret).map(Math.abs),
    Math.min(1.6 * (widths[widths.length >> 1] ?? 0), widths.at(-1) ?? 0),
  );
}

function returnSeries({ ret, z, band }) {
  const describe = (_, index) =>
    z?.[index] == null ? format.move(ret[index]) : `${format.move(ret[index])}, ${format.sigma(z[index])}`;
  const beyond = (sign) =>
    changes(ret.map((value, index) => (band[index] != null && sign * value > band[index] ? value : null)));
  return [
    { label: "return", values: changes(ret), colour: "muted", bars: true, show: describe },
    {
      label: "band",
      values: changes(band),
      colour: "muted",
      width: 0.6,
      downTo: 1,
      show: (_, index) => (band[index] == null ? "not tested" : format.band(band[index])),
    },
    { values: changes(band.map((value) => value && -value)), colour: "muted", width: 0.6 },
    { values: beyond(1), colour: "up", bars: true },
    { values: beyond(-1), colour: "down", bars: true },
  ];
}

function historyOf({ daily, forecasts }, vol) {
  const ahead = forecasts.filter((row) => !(row.date <= daily.at(-1)?.date));
  const dates = [...daily, ...ahead].map((row) => row.date);
  const along = (rows, field) => {
    const byDate = new Map(rows.map((row) => [row.date, vol(row[field])]));
    return dates.map((date) => byDate.get(date) ?? null);
  };
  const lower = along(forecasts, "lower"),
    show = (value) => format.percent(value, 1);
  return {
    x: dateAxis(dates),
    axis: percentAxis,
    zero: true,
    margin: 0.5,
    marks: daily.filter((row) => row.bns_jump).map((row) => ({ x: dates.indexOf(row.date), y: vol(row.rv) })),
    series: [
      { label: "realized", values: along(daily, "rv"), colour: "text", show },
      { label: "forecast", values: along(forecasts, "variance"), colour: "accent", dash: true, show },
      {
        label: "90%",
        values: along(forecasts, "upper"),
        colour: "muted",
        width: 0.3,
        downTo: 1,
        show: (upper, index) =>
          upper == null ? format.NONE : `${format.fixed(100 * lower[index], 0)}–${format.percent(upper)}`,
      },
      { values: lower, colour: "muted", width: 0.3 },
    ].map((series) => ({ ...series, bridged: true })),
  };
}
