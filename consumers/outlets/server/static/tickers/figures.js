// The tiles and tables of one ticker's page.

import { h, table, tile } from "../shared/dom.js";
import { scheduledTag, severity, stepName } from "../market/entries.js";
import { NO_FORECAST } from "../shared/explain.js";
import * as format from "../shared/format.js";

const SOURCES = { prior: "a built-in prior", pooled: "a fit over all tickers", own: "its own fit" };

export function tilesOf(figures, view, vol) {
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
  const newest = figures.next_value_at_risk_99 == null ? "forecast" : "next";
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
    figures[`${newest}_value_at_risk_99`] != null &&
      tile(
        newest === "next" ? "99% VaR, next day" : "99% value at risk",
        format.loss(figures[`${newest}_value_at_risk_99`]),
        `expected shortfall ${format.loss(figures[`${newest}_expected_shortfall_99`])}`,
      ),
    chance != null &&
      tile(
        prefix === "next" ? "Vol jump, next day" : "Vol jump chance",
        format.percent(chance),
        `vol > ${format.percent(figures[`${prefix}_exceed_vol`])}: ${format.percent(figures[`${prefix}_exceed_probability`])} · day before: ${format.percent(after)}`,
      ),
  ];
}

// Every event of each move, so that its story can be read from the bottom up.
export function alertsOf({ moves, intraday, times, edges }, interval) {
  if (!moves.length) return h("p.empty", {}, "No alert on this day.");
  const steps = moves.flatMap((move) =>
    move.steps.map((step, index) => ({ ...step, move, later: index > 0 })),
  );
  return table(
    ["At", "Alert", "Move", "Size", "Chance", "Severity"],
    steps.toSorted((a, b) => a.time - b.time).toReversed().map((step) => {
      const band = step.type === "jump" ? intraday?.band[edges.indexOf(times.indexOf(step.time))] : null;
      const what = [
        stepName(step, step.later, interval),
        step.scheduled && [" ", scheduledTag(step.scheduled)],
      ];
      if (step.type === "withdrawal") return [format.time(step.time), h("td.warn", { colspan: 5 }, what)];
      return [
        format.time(step.time),
        what,
        h(
          "span.strong",
          { class: format.tone(step.ret), title: band != null && `The band was ${format.band(band)}` },
          `${format.arrow(step.ret)} ${format.change(step.ret)}`,
        ),
        format.sigma(step.z),
        format.chance(step.p_value),
        step.suspect ? h("span.tag.warn", {}, step.note ?? "suspected bad print") : severity(step.severity),
      ];
    }),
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
