// One ticker: its day, why each alert fired, and its history against the forecasts.

import { chart, dateAxis, percentAxis, plainAxis, timeAxis } from "./chart.js";
import { statusTag } from "./columns.js";
import { h, patch, table, tile } from "./dom.js";
import { NO_FORECAST, whyNoIntervals } from "./explain.js";
import * as format from "./format.js";
import { csvLink } from "./place.js";
import { star } from "./preferences.js";
import { source } from "./server.js";
import { severity } from "./tape.js";

const SOURCES = { prior: "a built-in prior", pooled: "a fit over all tickers", own: "its own fit" };

export function tickerPage({ symbol = "", date }, closed) {
  const title = h(".title"),
    tiles = h(".tiles"),
    jumps = h(".body"),
    forecasts = h(".body"),
    day = { sync: "ticker" };
  const price = chart(
    "Price",
    "At the end of each interval. Triangles are jumps; hollow ones are suspected bad prints.",
    closed,
    day,
  );
  const returns = chart(
    "Returns and alert band",
    "An alert fires when a return leaves the band.",
    closed,
    day,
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

  function draw([view, past], status) {
    const { figures, intraday } = view,
      x = timeAxis(view.times);
    const vol = (variance) => (variance == null ? null : Math.sqrt(variance * view.days_per_year));
    const missing =
      !intraday &&
      (figures && figures.status !== "silent"
        ? whyNoIntervals(view, status)
        : "This ticker has no bars on this day.");
    const marks = (values) =>
      view.jumps.map((jump) => {
        const at = view.times.indexOf(Date.parse(jump.interval_end) / 1000);
        return { x: at, y: values[at], direction: jump.ret, hollow: jump.suspect };
      });

    patch(
      title,
      star(symbol),
      h("h1.clip", {}, symbol),
      figures && [
        h("span.quote", {}, format.price(figures.price)),
        h("span.quote", { class: format.tone(figures.ret) }, format.change(figures.ret)),
        h("span.muted", {}, ["since the open", figures.sector].filter(Boolean).join(" · ")),
        statusTag(figures.status, figures.last_bar),
      ],
      h(
        ".exports",
        {},
        [
          ["jumps", "Jumps"],
          ["daily", "Days"],
          ["forecasts", "Forecasts"],
        ].map(([list, label]) =>
          h("a.button", { download: "", href: csvLink(list, { symbol, order: "asc" }) }, `${label} CSV`),
        ),
      ),
    );
    patch(tiles, tilesOf(figures ?? {}, view, vol));
    price.draw(
      missing || {
        x,
        axis: plainAxis,
        marks: marks(intraday.price),
        series: [
          { label: "price", values: intraday.price, colour: "text", show: (value) => format.price(value) },
        ],
      },
    );
    returns.draw(
      missing || {
        x,
        axis: percentAxis,
        limit: returnLimit(intraday),
        marks: marks(intraday.ret),
        series: returnSeries(intraday),
      },
    );
    const squared = (values) => values.map((value) => (value == null ? null : 1e4 * value)),
      show = (value) => format.fixed(value, value < 0.1 ? 3 : 2);
    running.draw(
      missing || {
        x,
        axis: plainAxis,
        zero: true,
        series: [
          { label: "realized", values: squared(intraday.rv), colour: "text", show },
          { label: "bipower", values: squared(intraday.bpv), colour: "up", show },
          {
            label: "day's forecast",
            values: squared(view.times.map(() => figures?.forecast_variance)),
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
        : "No day of this ticker has closed yet.",
    );
    patch(jumps, jumpsOf(view));
    patch(forecasts, forecastsOf(past.newest, vol));
  }

  return {
    title: symbol,
    draw,
    sources: [source("ticker", { symbol, date }), source("history", { symbol, date })],
    element: h(
      ".ticker",
      {},
      title,
      tiles,
      price.element,
      running.element,
      returns.element,
      history.element,
      h("section.panel", {}, jumps),
      h("section.panel", {}, forecasts),
    ),
  };
}

// The band is many times wider at the open, and would flatten the rest of the day if it all had to fit.
function returnLimit({ ret, band }) {
  const widths = band.filter((value) => value != null).sort((a, b) => a - b);
  return Math.max(
    ...ret.map(Math.abs),
    Math.min(1.6 * (widths[widths.length >> 1] ?? 0), widths.at(-1) ?? 0),
  );
}

function returnSeries({ ret, z, band }) {
  const describe = (value, index) =>
    z[index] == null ? format.bp(value) : `${format.bp(value)}, ${format.sigma(z[index])}`;
  const beyond = (sign) =>
    ret.map((value, index) => (band[index] != null && sign * value > band[index] ? value : null));
  return [
    { label: "return", values: ret, colour: "muted", bars: true, show: describe },
    {
      label: "band",
      values: band,
      colour: "muted",
      width: 0.6,
      downTo: 1,
      show: (value) => (value == null ? "not tested" : `±${format.fixed(1e4 * value, 0)} bp`),
    },
    { values: band.map((value) => value && -value), colour: "muted", width: 0.6 },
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

function tilesOf(figures, view, vol) {
  const forecast = (label, prefix, absent) => {
    const get = (name) => figures[`${prefix}_${name}`];
    return tile(
      label,
      format.percent(get("annualized_vol"), 1),
      get("variance") == null
        ? absent
        : `90%: ${format.percent(vol(get("lower")))} to ${format.percent(vol(get("upper")))}`,
    );
  };
  const prefix = figures.next_jump_probability == null ? "forecast" : "next",
    chance = figures[`${prefix}_jump_probability`];
  const pace = figures.rv != null && figures.elapsed_share ? vol(figures.rv / figures.elapsed_share) : null;
  const rest = figures.rest_of_day_variance,
    after = figures.next_jump_probability_after ?? figures.forecast_jump_probability_after;
  return [
    tile(
      "Volatility vs forecast",
      format.ratio(figures.vol_ratio),
      pace == null ? "no interval yet" : `${format.percent(pace, 1)} annualized`,
    ),
    forecast("Day's forecast", "forecast", "none for this day"),
    tile(
      "Rest of day",
      rest ? `±${format.percent(Math.sqrt(rest), 2)}` : format.NONE,
      view.settled ? "the day has closed" : "one standard deviation",
    ),
    tile(
      "Jump share",
      format.percent(figures.jump_share),
      figures.bns_p == null ? "of realized variance" : `BNS ${format.chance(figures.bns_p)}`,
    ),
    tile("Downside share", format.percent(figures.downside_share), "of realized variance"),
    forecast(
      view.next_date ? `Forecast for ${format.shortDate(view.next_date)}` : "Next day's forecast",
      "next",
      "made at the close",
    ),
    chance != null &&
      tile(
        prefix === "next" ? "Vol jump, next day" : "Vol jump chance",
        format.percent(chance),
        `vol > ${format.percent(figures[`${prefix}_exceed_vol`])}: ${format.percent(figures[`${prefix}_exceed_probability`])} · day before: ${format.percent(after)}`,
      ),
  ];
}

function jumpsOf({ jumps, intraday, times }) {
  if (!jumps.length) return h("p.empty", {}, "No jump on this day.");
  return table(
    ["Jump at", "Move", "Band", "Size", "By chance in a day", "Severity"],
    jumps.toReversed().map((jump) => {
      const at = Date.parse(jump.interval_end) / 1000,
        band = intraday?.band[times.indexOf(at)];
      return [
        format.time(at),
        h(
          "span.strong",
          { class: format.tone(jump.ret) },
          `${format.arrow(jump.ret)} ${format.bp(jump.ret)}`,
        ),
        band == null ? format.NONE : `±${format.fixed(1e4 * band, 0)} bp`,
        format.sigma(jump.z),
        format.chance(jump.p_value),
        jump.suspect ? h("span.tag.warn", {}, "suspected bad print") : severity(jump.severity),
      ];
    }),
  );
}

function forecastsOf(rows, vol) {
  if (!rows.length) return h("p.empty", {}, NO_FORECAST);
  return table(
    ["Model", "Days ahead", "For", "Volatility", "90% interval", "From"],
    rows.map((row) => [
      h("span", { title: row.model_version }, row.model),
      row.horizon,
      format.shortDate(row.date),
      h("b", {}, format.percent(row.annualized_vol, 1)),
      `${format.percent(vol(row.lower))} to ${format.percent(vol(row.upper))}`,
      SOURCES[row.source] ?? row.source,
    ]),
  );
}
