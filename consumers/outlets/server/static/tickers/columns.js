// The columns of the table of tickers. `cell` gets a function that gives the row's value of any field.

import { h } from "../shared/dom.js";
import * as format from "../shared/format.js";
import { tickerLink } from "../shared/place.js";
import { star } from "../shared/preferences.js";

export function statusTag(status, lastBar) {
  const text = { stale: `stale ${format.time(lastBar)}`, silent: "no bars", thin: "thin" }[status];
  const why =
    status === "thin" ? "Too few bars for the day's tests and fits." : "No bar has come since then.";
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
  width: 5.2,
  cell: (get) => format.percent(get(key), digits),
});

const change = (key, label, hint, optional = false) => ({
  key,
  label,
  hint,
  optional,
  width: 5.2,
  cell: (get) => toned(get(key), format.change(get(key))),
});
const loss = (key, label, hint) => ({
  key,
  label,
  hint,
  optional: true,
  width: 5.4,
  cell: (get) => format.loss(get(key)),
});

export const COLUMNS = [
  {
    key: "symbol",
    label: "Ticker",
    width: 10,
    text: true,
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
    width: 9,
    text: true,
    optional: true,
    cell: (get) => h("span.muted", {}, get("sector")),
  },
  { key: "price", label: "Price", width: 5.5, cell: (get) => format.price(get("price")) },
  change("ret_since_close", "Since close", "From the last close to the latest price.", true),
  change("overnight_ret", "Gap", "From the last close to the day's first price.", true),
  change("ret_since_open", "Since open", "From the day's first price to the latest."),
  {
    key: "vol_ratio",
    label: "Volatility vs forecast",
    hint: "Volatility so far over what was forecast by this time of day.",
    width: 8,
    cell: (get) => gauge(get("vol_ratio")),
  },
  share("pace_vol", "Day's vol", "Annualized, if the day goes on at this pace.", 1),
  share("forecast_annualized_vol", "Day's forecast", "Annualized volatility forecast for this day.", 1),
  {
    key: "rest_move",
    label: "Rest of day",
    hint: "One standard deviation of the move expected from now to the close.",
    optional: true,
    width: 5.2,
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
    width: 4.2,
    cell: (get) => [
      get("suspect_prints") > 0 && h("span.warn", { title: "Suspected bad prints besides" }, "⚠ "),
      get("jumps") || h("span.muted", {}, "0"),
    ],
  },
  {
    key: "early_jumps",
    label: "Early alerts",
    hint: "Moves that alerted within the minute, without those withdrawn.",
    width: 3.9,
    cell: (get) => get("early_jumps") || h("span.muted", {}, "0"),
  },
  {
    key: "last_jump",
    label: "Last jump",
    width: 10.4,
    cell: (get) =>
      get("last_jump") && [
        h("span.muted", {}, `${format.time(get("last_jump"))} `),
        toned(
          get("last_jump_ret"),
          `${format.arrow(get("last_jump_ret"))} ${format.change(get("last_jump_ret"))}`,
        ),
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
    label: "Next day's forecast",
    hint: "Annualized volatility. It is made when the day closes.",
    width: 6,
    cell: (get) =>
      get("next_annualized_vol") == null
        ? h("span.muted", {}, get("settled") ? format.NONE : "at close")
        : format.percent(get("next_annualized_vol"), 1),
  },
  share(
    "close_to_close_vol",
    "Close-to-close vol",
    "The newest forecast with the night before it, annualized. Compare this one with implied volatility.",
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
