// What one entry looks like on the tape. Its words are the server's, the same as in a message.
// A move of the market or a sector opens to its tickers.

import { h } from "../shared/dom.js";
import * as format from "../shared/format.js";
import { csvLink, link, tickerLink } from "../shared/place.js";

export const severity = (name) => h("span.severity", { class: name }, name);
export const scheduledTag = (name) => h("span.tag.accent", { title: "A scheduled event" }, name);
export const isDoubted = (entry) => entry.suspect || entry.status === "withdrawn";

export const verdict = (entry) =>
  entry.status === "withdrawn" ? h("span", {}, h("span.tag.warn", {}, "withdrawn")) : severity(entry.severity);

export const stepLine = ({ time, type, title, method, z, p_value: p }) =>
  [
    `${format.time(time)} ${title}`,
    [type, method].filter(Boolean).join(", "),
    z != null && format.sigma(z),
    p != null && format.chance(p),
  ]
    .filter(Boolean)
    .join(" · ");

// The hundreds of tickers of a broad move come only once it is open.
export function entryContent(entry, date, open) {
  const line = [
    h("span.muted", {}, entry.time && format.time(entry.time)),
    h("span.name", { class: format.tone(entry.direction) }, entry.title, entry.watched && h("span.warn", {}, " ★")),
    verdict(entry),
    h("span.about.muted", {}, entry.lines.slice(0, open ? undefined : 2).join(" ")),
  ];
  if (!entry.symbol) return [h("summary.line", {}, line), open && body(entry, date)];
  const title = [...entry.lines, ...entry.steps.map(stepLine)].join("\n");
  return h("a.line", { href: tickerLink(entry.symbol), title }, line);
}

function body(entry, date) {
  const member = ([symbol, ret, alerted]) =>
    h(
      "a",
      { href: tickerLink(symbol), title: `${symbol}${alerted ? ", an alert by itself" : ""}` },
      h("span.clip", { class: alerted ? "strong" : "muted" }, symbol),
      h("span", { class: format.tone(ret) }, format.change(ret, 1)),
    );
  return [
    h(".members", {}, entry.members.map(member)),
    h(
      ".tests",
      {},
      h(
        "p",
        {},
        h("a", { href: link({ date, alert: entry.id }) }, "Link to this"),
        " · ",
        h("a", { download: "", href: csvLink(entry.table, { date }) }, "The day's raw rows"),
      ),
      entry.steps.map((step) => h("p", {}, stepLine(step))),
    ),
  ];
}

// The spans of a chart that the entries' runs, surges and halts took. One that goes on ends with the data.
export function shadesOf({ times }, entries) {
  const place = (time) => times.findLastIndex((at) => at <= time);
  return entries
    .filter((entry) => ["run", "surge", "halt"].includes(entry.kind) && !isDoubted(entry))
    .map(({ kind, direction, start, end }) => ({
      from: Math.max(place(start), 0),
      to: end == null ? null : place(end),
      colour: kind === "run" ? format.tone(direction) : kind === "halt" ? "warn" : "accent",
      label: kind,
    }));
}
