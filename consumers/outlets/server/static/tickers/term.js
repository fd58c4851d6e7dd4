// The term structure on a ticker's page: volatility from the last close to each coming day, and earnings.

import { chart, dateAxis, percentAxis } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { SHORT_HISTORY } from "../shared/explain.js";
import * as format from "../shared/format.js";
import { csvLink } from "../shared/place.js";

const PAST_SHOWN = 8;

export function termChart(symbol, closed) {
  const download = h("a.button", { download: "" }, "CSV");
  const plot = chart(
    "Volatility to each expiry",
    "Annualized, from the last close to each of the next 66 trading days, with nights and scheduled events, and its 90% interval. Dots are days of earnings.",
    closed,
    { tools: download },
  );

  function draw({ days }) {
    download.hidden = !days.length;
    if (!days.length) return plot.draw("This ticker had no forecast at the last close.");
    download.href = csvLink("term_structure", { symbol, as_of: days[0].as_of });
    const vol = (variance) => days.map((day) => day.annualized_vol * Math.sqrt(variance(day) / day.total_variance));
    const total = vol((day) => day.total_variance),
      lower = vol((day) => day.lower),
      show = (value) => format.percent(value, 1);
    plot.draw({
      x: dateAxis(days.map((day) => day.date)),
      axis: percentAxis,
      zero: true,
      marks: days.flatMap((day, x) => (day.scheduled?.includes("earnings") ? [{ x, y: total[x] }] : [])),
      series: [
        {
          label: "total",
          values: total,
          colour: "accent",
          show: (value, index) => `${days[index].short_history ? "~" : ""}${show(value)}`,
        },
        { label: "sessions", values: vol((day) => day.session_variance), colour: "text", width: 1, show },
        {
          label: "90%",
          values: vol((day) => day.upper),
          colour: "muted",
          width: 0.3,
          downTo: 1,
          show: (upper, index) => `${format.fixed(100 * lower[index], 0)}–${format.percent(upper)}`,
        },
        { values: lower, colour: "muted", width: 0.3 },
      ],
    });
  }

  return { element: plot.element, draw };
}

// The next release's expected move, beside the latest ones that came.
export function earningsOf({ earnings }) {
  const next = earnings.find((row) => row.move == null),
    past = earnings.filter((row) => row.move != null).slice(-PAST_SHOWN);
  if (!next && !past.length) return null;
  const expected = (row) => `±${format.percent(row.expected_move, 1)}`;
  return h(
    "p.earnings",
    {},
    next && [
      `Earnings ${format.shortDate(next.date)}: `,
      h("b", { title: "One standard deviation of that day's move, from close to close" }, expected(next)),
      " expected ",
      next.short_history && [h("span.tag.warn", { title: SHORT_HISTORY }, "short history"), " "],
    ],
    past.length > 0 && h("span.muted", {}, next ? "· past: " : "Past earnings: "),
    past.reverse().map((row) => [
      h(
        "span",
        { class: format.tone(row.move), title: `${format.date(row.date)}, expected ${expected(row)}` },
        format.change(row.move, 1),
      ),
      " ",
    ]),
  );
}
