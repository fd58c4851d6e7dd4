// Model versions and their live accuracy.

import { chart, dateAxis, percentAxis } from "./shared/chart.js";
import { empty, h, panel, patch, setOptions, table } from "./shared/dom.js";
import * as format from "./shared/format.js";
import { csvLink, place, remember } from "./shared/place.js";
import { source } from "./shared/server.js";

const UNSCORED = "A forecast is scored when its day closes, so the first scores come after the second day.";
const TERMS_SHOWN = 3;
const heading = (label, hint) => h("th", { title: hint }, label);
const SCORE_HEADINGS = () => [
  heading("QLIKE", "The mean of y/f − ln(y/f) − 1. Lower is better."),
  heading("Bias", "The mean of outcome over forecast, less 1. Positive when forecasts are too low."),
  heading("In 90% interval", "The share of outcomes inside the forecast interval."),
  "Forecasts scored",
  heading(
    "99% VaR breached",
    "The share of close-to-close falls beyond the value at risk. It should be near 1%.",
  ),
];
const scoreCells = (score) => [
  format.fixed(score?.qlike, 3),
  score ? `${format.signed(100 * score.bias, 1)}%` : format.NONE,
  format.percent(score?.coverage, 1),
  format.count(score?.n),
  score?.n_returns
    ? [format.percent(score.breach_rate, 2), h("span.muted", {}, ` of ${format.count(score.n_returns)}`)]
    : format.NONE,
];

export function modelsPage(_, closed) {
  let last;
  const scores = h(".body.scores"),
    versions = h(".body"),
    failed = h("span"),
    listed = h("span.muted");
  const model = h("select", {
    "aria-label": "Model",
    onchange: () => {
      remember({ model: model.value });
      draw(last);
    },
  });
  const level = chart(
    "Forecast and outcome",
    "Annualized one-day volatility, averaged over tickers.",
    closed,
    { tools: model, sync: "models" },
  );
  const coverage = chart(
    "Inside the 90% interval",
    "The share of tickers whose day fell inside its interval.",
    closed,
    { sync: "models" },
  );

  function draw(views) {
    const [view] = (last = views),
      within = view.failed_versions ? ` in ${format.plural(view.failed_versions, "version")}` : "";
    patch(
      failed,
      h(
        "span",
        { class: view.failed_fits ? "warn" : "muted" },
        view.failed_fits
          ? `⚠ ${format.plural(view.failed_fits, "failed fit")}${within}; the last good fits serve on`
          : "No failed fits",
      ),
    );
    patch(accuracy.querySelector("h2"), `Live accuracy, last ${view.scored_days} days`);
    patch(
      listed,
      view.n_versions > view.versions.length &&
        `The newest ${view.versions.length} of ${format.count(view.n_versions)}. jumpwatch models lists them all.`,
    );
    patch(
      scores,
      view.scores.length
        ? table(
            ["Model", "Days ahead", ...SCORE_HEADINGS()],
            view.scores.map((score) => [h("b", {}, score.model), score.horizon, ...scoreCells(score)]),
          )
        : empty(UNSCORED),
    );
    patch(
      versions,
      view.versions.length ? versionsOf(view) : empty("The first model is made when the first day closes."),
    );

    const names = [...new Set(view.by_day.map((day) => day.model))];
    setOptions(
      model,
      names.map((name) => [name, name]),
      [place().model, "auto", names[0]].find((name) => names.includes(name)),
    );
    model.hidden = names.length < 2;
    const days = view.by_day.filter((day) => day.model === model.value),
      x = dateAxis(days.map((day) => day.date));
    const yearly = (field) => days.map((day) => day[field] * Math.sqrt(view.days_per_year)),
      show = (value) => format.percent(value, 1);
    const drawing = (...series) => (days.length ? { x, axis: percentAxis, margin: 0.5, series } : UNSCORED);
    level.draw(
      drawing(
        { label: "realized", values: yearly("actual_vol"), colour: "text", dots: true, show },
        { label: "forecast", values: yearly("forecast_vol"), colour: "accent", dash: true, show },
      ),
    );
    coverage.draw(
      drawing(
        { label: "inside", values: days.map((day) => day.coverage), colour: "text", dots: true, show },
        {
          label: "aim",
          values: days.map(() => 0.9),
          colour: "muted",
          dash: true,
          width: 1.2,
          show: (value) => format.percent(value),
        },
      ),
    );
  }

  const wide = (element) => {
    element.classList.add("wide");
    return element;
  };
  const exported = h(
    "a.button",
    { download: "", href: csvLink("forecasts", { order: "asc" }), title: "Every forecast, as the store has it" },
    "Raw forecasts",
  );
  const accuracy = panel(
    "Live accuracy",
    "Out of sample: each forecast is scored when its day closes.",
    [failed, exported],
    scores,
  );
  return {
    title: "Models",
    draw,
    sources: [source("models")],
    element: h(
      ".models",
      {},
      wide(accuracy),
      level.element,
      coverage.element,
      wide(panel("Versions", "Each fit is kept. Pin or roll back with `jumpwatch models`.", listed, versions)),
    ),
  };
}

const coefficient = (value) =>
  value && Math.abs(value) < 1e-3 ? value.toExponential(1) : format.fixed(value);

function versionsOf({ versions, serving, pinned }) {
  const headings = [
    "Version",
    "Fitted",
    "Source",
    "Own fits",
    "Failed",
    heading("R²", "In sample, median over tickers."),
    ...SCORE_HEADINGS(),
    h("th.terms", {}, "Largest typical coefficients"),
  ];
  return table(
    headings,
    versions.map(({ version, score }) => {
      const terms = Object.entries(version.coefficients)
        .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a))
        .map(([name, value]) => `${name}\u00a0${coefficient(value)}`);
      const more = terms.length > TERMS_SHOWN ? ` · ${terms.length - TERMS_SHOWN} more` : "";
      const { failed, r_squared: rSquared } = version.diagnostics;
      return [
        [
          version.id,
          " ",
          serving.includes(version.id) && h("span.tag.up", {}, "serving"),
          " ",
          pinned.includes(version.id) && h("span.tag.warn", {}, "pinned"),
        ],
        format.date(version.date).slice(4),
        version.source,
        format.count(version.n_tickers),
        h("span", { class: failed ? "warn" : "muted" }, format.count(failed)),
        format.fixed(rSquared),
        ...scoreCells(score),
        h("td.terms.muted", { title: terms.join(" · ") }, terms.slice(0, TERMS_SHOWN).join(" · "), more),
      ];
    }),
  );
}
