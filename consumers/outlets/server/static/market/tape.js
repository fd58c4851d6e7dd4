// The tape. A move is one entry, which changes in place as it grows, ends or is withdrawn.

import { empty, h, panel, patch, setOptions } from "../shared/dom.js";
import { downloadLink } from "../shared/download.js";
import * as format from "../shared/format.js";
import { entryContent } from "./entries.js";
import { place, remember } from "../shared/place.js";
import { linkToWatchlist, linkedWatchlist } from "../shared/preferences.js";

const PAGE = 200;
const FILTERS = {
  "": ["Major moves", (entry) => entry.major],
  all: ["All moves", () => true],
  high: ["High and above", (entry) => ["high", "critical"].includes(entry.severity)],
  broad: ["Market and sectors", (entry) => entry.members.length > 0],
  gaps: ["Overnight gaps", (entry) => entry.kind === "gap"],
  halts: ["Halts and surges", (entry) => ["halt", "surge"].includes(entry.kind)],
  unscheduled: ["Not scheduled", (entry) => !entry.scheduled],
  watchlist: [
    "Watchlist",
    (entry, watchlist) => [[entry.symbol], ...entry.members].some(([symbol]) => watchlist.has(symbol)),
  ],
};

const asText = (entries) => [
  ["Time", "Move", "Severity", "Details", "Subject", "Change"],
  ...entries.map((entry) => [
    format.time(entry.time),
    entry.title,
    entry.status === "withdrawn" ? entry.status : entry.severity,
    entry.lines.join(" "),
    entry.symbol ?? format.scopeName(entry.subject),
    format.change(entry.kind === "surge" ? null : entry.ret),
  ]),
];

export function tape() {
  const list = h("div", { role: "log" }),
    footer = h("div");
  const filter = h("select", {
    "aria-label": "Moves to show",
    onchange: () => {
      remember({ show: filter.value, ...linkToWatchlist(filter.value === "watchlist") });
      if (last) draw(...last);
    },
  });
  const exported = downloadLink(() => last && { name: `moves-${last[0].date}`, rows: asText(passing()) });
  const body = h(".body.tape", {}, list, footer);
  const elements = new Map();
  let last,
    seen,
    room = Number(place().rows) || PAGE,
    wanted = place().alert;
  setOptions(
    filter,
    Object.entries(FILTERS).map(([key, [label]]) => [key, label]),
    Object.hasOwn(FILTERS, place().show) ? place().show : "",
  );
  footer.onclick = (event) => {
    if (!event.target.matches("button")) return;
    if (event.target.matches(".minor")) remember({ show: (filter.value = "all") });
    else remember({ rows: (room += PAGE) });
    draw(...last);
  };

  function passing() {
    const watchlist = linkedWatchlist();
    return last[0].entries.filter((entry) => FILTERS[filter.value][1](entry, watchlist));
  }

  function elementOf(entry, date) {
    if (!elements.has(entry.id)) {
      const element = h(entry.symbol ? ".entry" : "details.entry", {
        class: seen && !seen.has(entry.id) && "fresh",
        "data-id": entry.id,
      });
      element.ontoggle = () => draw(...last);
      elements.set(entry.id, element);
    }
    const element = elements.get(entry.id);
    element.classList.toggle("suspect", Boolean(entry.suspect));
    element.classList.toggle("minor", !entry.major);
    element.classList.toggle("withdrawn", entry.status === "withdrawn");
    patch(element, entryContent(entry, date, element.open));
    return element;
  }

  function draw(view, whyEmpty) {
    if (last && last[0].date !== view.date) seen = null;
    last = [view, whyEmpty];
    const isWanted = (entry) => wanted && (entry.id === wanted || entry.ids.includes(wanted));
    if (view.entries.some(isWanted) && !passing().some(isWanted)) filter.value = "all";
    const entries = passing(),
      target = entries.findIndex(isWanted),
      minor = filter.value ? 0 : view.entries.length - entries.length;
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
      !entries.length &&
        empty(minor ? "No major move." : view.entries.length ? "No move passes the filter." : whyEmpty),
      minor > 0 && h("button.more.minor", {}, `Show ${format.plural(minor, "smaller move")}`),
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
      "Moves",
      "Newest first, each as it stands now. People are sent the major ones.",
      [filter, exported],
      body,
    ),
    draw,
  };
}
