// What one move looks like on the tape. A co-jump, or a gap of the market, opens to its tickers.

import { h } from "../shared/dom.js";
import * as format from "../shared/format.js";
import { csvLink, link, tickerLink } from "../shared/place.js";
import { watchlist } from "../shared/preferences.js";

const METHODS = { live: "Live cross-product", coexceedance: "Jumps together", blt: "BLT, at the close" };

export const severity = (name) => h("span.severity", { class: name }, name);
export const scheduledTag = (name) => h("span.tag.accent", { title: "A scheduled event" }, name);

// `later` if an earlier event began the move.
export function stepName({ type, minutes, reason }, later, interval) {
  if (type === "withdrawal") return `Withdrawn: ${reason}`;
  if (type === "overnight_jump") return "Overnight";
  if (type === "early_jump") return `${later ? "Grew" : "Early"}, ${minutes} min`;
  return `${later ? "Confirmed" : "Jump"}${interval ? `, ${interval} min` : ""}`;
}

// The hundreds of tickers of a broad move are built only once it is open.
export const entryContent = (entry, date, open) =>
  entry.members ? [broadLine(entry), open && broadBody(entry, date)] : tickerLine(entry);

const toned = (direction, text) => h("span", { class: format.tone(direction) }, text);
const size = ({ direction, ret }) =>
  h("span.size", { class: format.tone(direction), title: format.bp(ret) }, format.change(ret));
const arrow = ({ direction }) => toned(direction, `${format.arrow(direction)} `);

function stage({ type, status, confirmed_at: confirmedAt }) {
  if (type.endsWith("gap")) return h("span.tag", { title: "From the last close to the first price." }, "gap");
  if (status === "early") {
    const title = "Found within the minute. The five-minute test has not confirmed it, and may not.";
    return h("span.tag", { title }, "early");
  }
  const title = `Found within the minute, and confirmed at ${format.time(confirmedAt)}.`;
  return status === "confirmed" && h("span.tag.plain.muted", { title }, "confirmed");
}

const name = (entry, ...words) => h("span.name", {}, h("span.clip", {}, words), stage(entry));

function verdict(entry) {
  if (entry.status === "withdrawn") return h("span", {}, h("span.tag.warn", {}, "withdrawn"));
  if (!entry.suspect) return severity(entry.severity);
  const doubt = entry.note?.includes("split") ? "split?" : "bad print?";
  return h("span", {}, h("span.tag.warn", { title: "This move may not be real." }, doubt));
}

function tickerLine(entry) {
  const story = entry.steps.map((step, index) =>
    [format.time(step.time), stepName(step, index > 0), step.ret != null && format.change(step.ret)]
      .filter(Boolean)
      .join(" "),
  );
  const about = [entry.symbol, entry.sector, `to ${format.price(entry.price)}`, format.chance(entry.p_value)];
  const remark =
    entry.status === "withdrawn" ? entry.steps.findLast((step) => step.reason)?.reason : entry.note;
  return h(
    "a.line",
    { href: tickerLink(entry.symbol), title: [about.filter(Boolean).join(", "), ...story].join("\n") },
    h("span.muted", {}, format.time(entry.time)),
    name(entry, arrow(entry), entry.symbol, watchlist.has(entry.symbol) && h("span.warn", {}, " ★")),
    h("span.sigma.right.muted", {}, format.sigma(entry.z)),
    size(entry),
    verdict(entry),
    (entry.scheduled || remark) &&
      h("span.about.clip.muted", {}, entry.scheduled && [scheduledTag(entry.scheduled), " "], remark),
  );
}

function summaryOf({ type, members, tests, sides, drivers }) {
  const leaders = (symbols, count) => h("span.muted", {}, symbols.slice(0, count).join(", "));
  const first = leaders(
    members.map(([symbol]) => symbol),
    4,
  );
  if (type === "market_gap") return [`Median gap · ${format.plural(members.length, "ticker")} alerted · `, first];
  if (sides)
    return [h("b", {}, "Both ways"), sides.map((side) => [" · ", arrow(side), leaders(side.symbols, 2)])];
  const jumped = members.filter((member) => member[3]).length,
    [{ n_tested: tested, method }] = tests;
  return [
    h("b", {}, method === "blt" ? "Co-jump, found at the close" : "Co-jump"),
    2 * jumped >= drivers
      ? ` · ${format.count(jumped)} of ${format.count(Math.max(tested, members.length))} jumped · `
      : ` · ${format.count(drivers)} of ${format.count(Math.max(tested, drivers))} moved together · `,
    first,
  ];
}

function broadLine(entry) {
  const title =
    entry.type === "market_gap"
      ? "The size is the median ticker's gap."
      : `The size is the mean move of the ${format.plural(entry.drivers, "ticker")} that drove it.`;
  const scopes = new Set((entry.sides ?? [entry]).map((side) => format.scopeName(side.scope)));
  return h(
    "summary.line",
    { title },
    h("span.muted", {}, format.time(entry.time)),
    name(entry, entry.sides ? "⇅ " : arrow(entry), [...scopes].join(", ")),
    entry.sides ? h("span.sides", {}, entry.sides.map(size)) : size(entry),
    severity(entry.severity),
    h("span.about.clip", {}, entry.scheduled && [scheduledTag(entry.scheduled), " "], summaryOf(entry)),
  );
}

function broadBody(entry, date) {
  const test = ({ type, time, method, scope, statistic, p_value: p, coverage }) =>
    h(
      "p",
      {},
      `${format.time(time)} ${format.scopeName(scope)} · `,
      type === "early_cojump" ? "Early" : (METHODS[method] ?? method),
      `: ${format.fixed(statistic, method === "coexceedance" ? 0 : 1)}, ${format.chance(p)}`,
      coverage != null && coverage < 0.95 && ` · saw ${format.percent(coverage)} of the market`,
    );
  const member = ([symbol, ret, z, jumped]) =>
    h(
      "a",
      {
        href: tickerLink(symbol),
        title: `${symbol}${z == null ? "" : `: ${format.sigma(z)}`}${jumped ? ", an alert by itself" : ""}`,
      },
      h("span.clip", { class: jumped ? "strong" : "muted" }, symbol),
      toned(ret, format.change(ret)),
    );
  const [list, label] =
    entry.type === "market_gap"
      ? ["overnight_jumps", "Gaps"]
      : entry.status === "early"
        ? ["early_cojumps", "Early co-jumps"]
        : ["cojumps", "Co-jumps"];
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
        h("a", { download: "", href: csvLink(list, { date }) }, `${label} as CSV`),
      ),
      entry.tests.map(test),
    ),
  ];
}
