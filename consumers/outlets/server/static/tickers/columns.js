// The columns of the table of tickers. `cell` gets a function that gives the row's value of any field.
// `label` may depend on the view. `plain` is the cell's text for a download, where it is not all of the cell's.

import { h } from "../shared/dom.js";
import { SHORT_HISTORY, withHalfDay } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { tickerLink } from "../shared/place.js";
import { star } from "../shared/preferences.js";

export function statusTag(status, lastBar) {
  const text = { stale: `stale ${format.time(lastBar)}`, silent: "no bars", thin: "thin" }[status];
  const why = {
    stale: "No bar has come since then.",
    silent: "It has no bar on this day.",
    thin: "Too few bars for the day's tests and fits.",
  }[status];
  return text && h("span.tag.warn", { title: why }, text);
}

// A bar from 1× on a log scale: a third at the left, three times at the right.
function gauge(ratio) {
  if (ratio == null) return format.NONE;
  const at = 50 + 50 * Math.max(-1, Math.min(1, Math.log(ratio) / Math.log(3)));
  const style = `--from: ${Math.min(at, 50)}%; --to: ${Math.max(at, 50)}%; --colour: var(--${ratio > 1 ? "accent" : "muted"})`;
  return h(
    ".gauge",
    {},
    h("i", { style }),
    h("span", { class: ratio >= 1.5 && "strong" }, format.ratio(ratio)),
  );
}

const toned = (value, text) => h("span", { class: format.tone(value) }, text);
const share = (key, label, hint, digits = 0, optional = false) => ({
  key,
  label,
  hint,
  optional,
  cell: (get) => format.percent(get(key), digits),
});

const change = (key, label, hint, optional = false) => ({
  key,
  label,
  hint,
  optional,
  cell: (get) => toned(get(key), format.change(get(key))),
});
// A gap that may be a split is left out, and with it the change since the close.
const overnight = (key, label, hint) => ({
  ...change(key, label, hint, true),
  cell: (get) =>
    get(key) == null && get("gap_note")
      ? h("span.tag.warn", { title: get("gap_note") }, get("gap_note").includes("split") ? "split?" : "doubted")
      : h(
          "span",
          { class: format.tone(get(key)), title: get(key) == null && "It lacks the last close or the open." },
          format.change(get(key)),
        ),
});
const forecastFor = (date, view) => withHalfDay(`Forecast, ${format.shortDate(date)}`, date, view);
const forRiskDay = (label) => (view) => `${label}, ${format.shortDate(view.risk_date)}`;
const loss = (key, label, hint) => ({
  key,
  label: forRiskDay(label),
  hint,
  optional: true,
  cell: (get) =>
    get("short_history") ? h("span", { title: SHORT_HISTORY }, `~${format.loss(get(key))}`) : format.loss(get(key)),
  plain: (get) => format.loss(get(key)),
});

export const COLUMNS = [
  {
    key: "symbol",
    label: "Ticker",
    text: true,
    plain: (get) => get("symbol"),
    cell: (get) => [
      star(get("symbol")),
      " ",
      h("a.strong", { href: tickerLink(get("symbol")) }, get("symbol")),
      " ",
      statusTag(get("status"), get("last_bar")),
    ],
  },
  {
    key: "sector",
    label: "Sector",
    text: true,
    optional: true,
    cell: (get) => h("span.muted", { title: get("sector") }, get("sector")),
  },
  { key: "price", label: "Price", cell: (get) => format.price(get("price")) },
  overnight("ret_since_close", "Since close", "From the last close to the latest price."),
  overnight("overnight_ret", "Gap", "From the last close to the day's first price."),
  change("ret_since_open", "Since open", "From the day's first price to the latest."),
  {
    key: "vol_ratio",
    label: "Vol vs forecast",
    hint: "Volatility so far over what was forecast by this time of day.",
    cell: (get) => gauge(get("vol_ratio")),
  },
  share("pace_vol", "Day's vol", "Annualized, if the day goes on at this pace.", 1),
  share(
    "forecast_annualized_vol",
    (view) => forecastFor(view.date, view),
    "Annualized volatility forecast for this day.",
    1,
  ),
  {
    key: "rest_move",
    label: "Rest of day",
    hint: "One standard deviation of the move expected from now to the close.",
    optional: true,
    cell: (get) => (get("rest_move") ? `±${format.percent(get("rest_move"), 2)}` : format.NONE),
  },
  share(
    "jump_share",
    "Jump share",
    "The share of realized variance that bipower variation does not explain.",
  ),
  share("downside_share", "Downside share", "The share of realized variance that came from falls."),
  {
    key: "jumps",
    label: "Jumps",
    plain: (get) => get("jumps"),
    cell: (get) => [
      get("suspect_prints") > 0 && h("span.warn", { title: "Suspected bad prints besides" }, "⚠ "),
      get("jumps") || h("span.muted", {}, "0"),
    ],
  },
  {
    key: "major_moves",
    label: "Major moves",
    hint: "Its own major moves of the day, without those withdrawn.",
    cell: (get) => get("major_moves") || h("span.muted", {}, "0"),
  },
  {
    key: "last_jump",
    label: "Last jump",
    optional: true,
    cell: (get) =>
      get("last_jump") && [
        h("span.muted", {}, `${format.time(get("last_jump"))} `),
        toned(get("last_jump_ret"), format.change(get("last_jump_ret"))),
      ],
  },
  share(
    "forecast_jump_probability",
    "Vol jump chance",
    "The chance of a jump in volatility on this day.",
    0,
    true,
  ),
  {
    key: "next_annualized_vol",
    label: (view) => (view.next_date ? forecastFor(view.next_date, view) : "Next day's forecast"),
    hint: "Annualized volatility. It is made when the day closes.",
    cell: (get) =>
      get("next_annualized_vol") == null
        ? h("span.muted", {}, get("closed") ? format.NONE : "at close")
        : format.percent(get("next_annualized_vol"), 1),
  },
  share(
    "close_to_close_vol",
    forRiskDay("Close to close"),
    "The newest forecast with the night before it, annualized. A ticker's page has it to each expiry.",
    1,
    true,
  ),
  loss(
    "value_at_risk_99",
    "99% VaR",
    "Value at risk: the fall from close to close that one day in 100 exceeds.",
  ),
  loss("expected_shortfall_99", "99% ES", "Expected shortfall: the mean fall on those days."),
  share(
    "next_jump_probability",
    "Next day's vol jump",
    "The chance of a jump in volatility on the next day.",
    0,
    true,
  ),
];
