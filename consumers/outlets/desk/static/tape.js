// The alert tape. A co-jump is one entry, which opens to its tickers.

import { empty, h, panel, patch, setOptions } from "./dom.js";
import * as format from "./format.js";
import { csvLink, link, place, remember, tickerLink } from "./place.js";
import { watchlist } from "./preferences.js";

const PAGE = 200;
const FILTERS = {
  "": ["All alerts", () => true],
  medium: ["Medium and above", (entry) => entry.severity !== "low"],
  high: ["High and above", (entry) => ["high", "critical"].includes(entry.severity)],
  cojumps: ["Co-jumps", (entry) => entry.type === "cojump"],
  watchlist: [
    "Watchlist",
    (entry) => (entry.members ?? [[entry.symbol]]).some(([symbol]) => watchlist.has(symbol)),
  ],
};
const METHODS = { live: "Live cross-product", coexceedance: "Jumps together", blt: "BLT, at the close" };

export const severity = (name) => h("span.severity", { class: name }, name);

export function tape() {
  const list = h("div", { role: "log" }),
    footer = h("div");
  const filter = h("select", {
    "aria-label": "Alerts to show",
    onchange: () => {
      remember({ show: filter.value });
      if (last) draw(...last);
    },
  });
  const exported = h("a.button", { download: "", title: "This day's jumps" }, "CSV");
  const body = h(".body.tape", {}, list, footer);
  const elements = new Map();
  let last,
    seen,
    room = PAGE,
    wanted = place().alert;
  setOptions(
    filter,
    Object.entries(FILTERS).map(([key, [label]]) => [key, label]),
    Object.hasOwn(FILTERS, place().show) ? place().show : "",
  );
  footer.onclick = (event) => {
    if (!event.target.matches("button")) return;
    room += PAGE;
    draw(...last);
  };

  function elementOf(entry, date) {
    if (!elements.has(entry.id)) {
      const classes = [seen && !seen.has(entry.id) && "fresh", entry.suspect && "suspect"]
        .filter(Boolean)
        .join(" ");
      const element = h(entry.type === "cojump" ? "details.entry" : ".entry", {
        class: classes,
        "data-id": entry.id,
      });
      element.ontoggle = () => draw(...last);
      elements.set(entry.id, element);
    }
    const element = elements.get(entry.id);
    // A co-jump's hundreds of tickers are built only once it is open.
    patch(
      element,
      entry.type === "jump" ? jumpLine(entry) : [cojumpLine(entry), element.open && cojumpBody(entry, date)],
    );
    return element;
  }

  function draw(view, whyEmpty) {
    if (last && last[0].date !== view.date) seen = null;
    last = [view, whyEmpty];
    exported.href = csvLink("jumps", { date: view.date, order: "asc" });
    const entries = view.entries.filter(FILTERS[filter.value][1]);
    const target = entries.findIndex((entry) => (entry.ids ?? [entry.id]).includes(wanted));
    room = Math.max(room, target + 1);
    const shown = entries.slice(0, room).map((entry) => elementOf(entry, view.date)),
      kept = new Set(shown);
    for (const [id, element] of elements) {
      if (kept.has(element)) continue;
      element.remove();
      elements.delete(id);
    }
    shown.forEach((element, index) => {
      if (list.children[index] !== element) list.insertBefore(element, list.children[index] ?? null);
    });
    patch(
      footer,
      entries.length > room && h("button.more", {}, `Show earlier (${format.count(entries.length - room)})`),
      !entries.length && empty(view.entries.length ? "No alert of this day passes the filter." : whyEmpty),
    );
    seen = new Set(view.entries.map((entry) => entry.id));
    if (target >= 0) {
      shown[target].open = true;
      body.scrollTop = shown[target].offsetTop;
      wanted = null;
    }
  }

  return {
    element: panel(
      "Alerts",
      "Newest first. σ is the move in the ticker's usual moves at that time of day.",
      [filter, exported],
      body,
    ),
    draw,
  };
}

const size = (entry) =>
  h(
    "span.size",
    { class: format.tone(entry.direction), title: format.bp(entry.ret) },
    format.change(entry.ret),
  );
const arrow = (entry) =>
  h("span", { class: format.tone(entry.direction) }, `${format.arrow(entry.direction)} `);

function jumpLine(entry) {
  const about = [entry.symbol, entry.sector, `to ${format.price(entry.price)}`, format.chance(entry.p_value)]
    .filter(Boolean)
    .join(", ");
  return h(
    "a.line",
    { href: tickerLink(entry.symbol), title: about },
    h("span.muted", {}, format.time(entry.time)),
    h(
      "span.name.clip",
      {},
      arrow(entry),
      entry.symbol,
      watchlist.has(entry.symbol) && h("span.warn", {}, " ★"),
    ),
    h("span.right.muted", {}, format.sigma(entry.z)),
    size(entry),
    entry.suspect
      ? h(
          "span",
          {},
          h(
            "span.tag.warn",
            { title: "This takes back a one-bar spike, so neither move may be real." },
            "bad print?",
          ),
        )
      : severity(entry.severity),
  );
}

function cojumpLine(entry) {
  const jumped = entry.members.filter((member) => member[3]).length,
    [{ n_tested: tested, method }] = entry.tests;
  const leaders = entry.members
    .slice(0, 4)
    .map(([symbol]) => symbol)
    .join(", ");
  const summary = jumped
    ? `${format.count(jumped)} of ${format.count(tested)} jumped`
    : `${format.count(tested)} moved together`;
  return h(
    "summary.line",
    { title: "The size is the mean return of the whole market or sector." },
    h("span.muted", {}, format.time(entry.time)),
    h("span.name.clip", {}, arrow(entry), format.scopeName(entry.scope)),
    size(entry),
    severity(entry.severity),
    h(
      "span.about.clip",
      {},
      h("b", {}, method === "blt" ? "Co-jump, found at the close" : "Co-jump"),
      ` · ${summary} · `,
      h("span.muted", {}, leaders),
    ),
  );
}

function cojumpBody(entry, date) {
  const test = ({ method, scope, statistic, p_value: p, coverage }) =>
    h(
      "p",
      {},
      `${format.scopeName(scope)} · ${METHODS[method] ?? method}: ${format.fixed(statistic, method === "coexceedance" ? 0 : 1)}, ${format.chance(p)}`,
      coverage != null && coverage < 0.95 && ` · saw ${format.percent(coverage)} of the market`,
    );
  const member = ([symbol, ret, z, jumped]) =>
    h(
      "a",
      {
        href: tickerLink(symbol),
        title: `${symbol}: ${format.sigma(z)}${jumped ? ", a jump by itself" : ""}`,
      },
      h("span.clip", { class: jumped ? "strong" : "muted" }, symbol),
      h("span", { class: format.tone(ret) }, format.change(ret)),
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
        h("a", { download: "", href: csvLink("cojumps", { date }) }, "Co-jumps as CSV"),
      ),
      entry.tests.map(test),
    ),
  ];
}
