// The tiles and tables of one ticker's page.

import { h, table, tile } from "../shared/dom.js";
import { stepLine, verdict } from "../market/entries.js";
import { NO_FORECAST, SHORT_HISTORY, withHalfDay } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { link } from "../shared/place.js";

const SOURCES = { prior: "a built-in prior", pooled: "a fit over all tickers", own: "its own fit" };

export function tilesOf(figures, view, vol) {
  const forecast = (label, prefix, absent) => {
    const get = (name) => figures[`${prefix}_${name}`];
    return tile(
      label,
      format.percent(get("annualized_vol"), 1),
      get("variance") == null
        ? absent
        : withHalfDay(
            `90%: ${format.percent(vol(get("lower")))} to ${format.percent(vol(get("upper")))}`,
            prefix === "next" ? view.next_date : view.date,
            view,
          ),
    );
  };
  const prefix = figures.next_jump_probability == null ? "forecast" : "next",
    chance = figures[`${prefix}_jump_probability`];
  const newest = figures.next_value_at_risk_99 == null ? "forecast" : "next";
  const pace = figures.rv != null && figures.elapsed_share ? vol(figures.rv / figures.elapsed_share) : null;
  const rest = figures.rest_of_day_variance,
    after = figures.next_jump_probability_after ?? figures.forecast_jump_probability_after;
  return [
    tile(
      "Volatility vs forecast",
      format.ratio(figures.vol_ratio),
      pace == null ? "no interval has closed" : `${format.percent(pace, 1)} annualized`,
    ),
    forecast(`Forecast for ${format.shortDate(view.date)}`, "forecast", "none for this day"),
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
    figures[`${newest}_value_at_risk_99`] != null &&
      tile(
        `99% VaR, ${format.shortDate(newest === "next" ? view.next_date : view.date)}`,
        format.loss(figures[`${newest}_value_at_risk_99`]),
        figures[`${newest}_short_history`]
          ? h("span.tag.warn", { title: SHORT_HISTORY }, "short history")
          : `expected shortfall ${format.loss(figures[`${newest}_expected_shortfall_99`])}`,
      ),
    chance != null &&
      tile(
        prefix === "next" ? "Vol jump, next day" : "Vol jump chance",
        format.percent(chance),
        `vol > ${format.percent(figures[`${prefix}_exceed_vol`])}: ${format.percent(figures[`${prefix}_exceed_probability`])} · day before: ${format.percent(after)}`,
      ),
  ];
}

// Its own moves and the broader ones that it was part of, each with the tests' findings below it.
export function movesOf({ moves, date }) {
  if (!moves.length) return h("p.empty", {}, "No move on this day.");
  const what = (move) => {
    const title = h("span.strong", { class: format.tone(move.direction) }, move.title);
    if (move.symbol) return [title, " ", h("span.muted", {}, move.lines.join(" "))];
    const [[symbol, ret] = []] = move.members;
    return [
      "Part of: ",
      h("a", { href: link({ date, alert: move.id }) }, title),
      ret != null && h("span.muted", {}, ` ${symbol} moved ${format.change(ret, 1)}.`),
    ];
  };
  return table(
    ["At", "Move", "Severity"],
    moves.map((move) => [
      format.time(move.time),
      [what(move), move.steps.map((step) => h("p.muted", {}, stepLine(step)))],
      verdict(move),
    ]),
  );
}

const CLIPPED = "The model's forecast lay outside the range of the days it was fitted on, and is held to it.";

export function forecastsOf(rows, vol) {
  if (!rows.length) return h("p.empty", {}, NO_FORECAST);
  return table(
    ["Model", "Days ahead", "For", "Volatility", "90% interval", "Close to close", "From"],
    rows.map((row) => [
      h("span", { title: row.model_version }, row.measure ? `${row.model} of ${row.measure}` : row.model),
      row.horizon,
      format.shortDate(row.date),
      [
        h("b", {}, format.percent(row.annualized_vol, 1)),
        row.clipped && [" ", h("span.tag.warn", { title: CLIPPED }, "clipped")],
      ],
      `${format.percent(vol(row.lower))} to ${format.percent(vol(row.upper))}`,
      format.percent(row.close_to_close_vol, 1),
      SOURCES[row.source] ?? row.source,
    ]),
  );
}
