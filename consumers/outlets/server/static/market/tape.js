// The tape. A move is one entry, which changes in place as it grows, ends or is withdrawn.
// The server filters it, and sends a page at a time.

import { empty, h, panel, patch, setOptions } from "../shared/dom.js";
import { downloadLink } from "../shared/download.js";
import * as format from "../shared/format.js";
import { entryContent } from "./entries.js";
import { packed, place, remember, unpacked } from "../shared/place.js";
import { linkToWatchlist, linkedWatchlist } from "../shared/preferences.js";
import { askAgain, source } from "../shared/server.js";

const PAGE = 200;
const FILTERS = {
  "": "Major moves",
  all: "All moves",
  high: "High and above",
  broad: "Market and sectors",
  gaps: "Overnight gaps",
  halts: "Halts and surges",
  unscheduled: "Not scheduled",
  watchlist: "Watchlist",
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

export function tape(date) {
  const list = h("div", { role: "log" }),
    footer = h("div");
  const filter = h("select", { "aria-label": "Moves to show", onchange: () => choose(filter.value) });
  const body = h(".body.tape", {}, list, footer);
  const elements = new Map(),
    opened = new Set(unpacked(place().open));
  let last,
    room = Math.max(parseInt(place().rows) || 0, PAGE),
    wanted = place().alert;
  setOptions(filter, Object.entries(FILTERS), Object.hasOwn(FILTERS, place().show) ? place().show : "");

  const asked = () => ({ date, show: filter.value || "major", symbol: [...linkedWatchlist()] });
  const exported = downloadLink(async () => {
    const whole = await source("tape", { ...asked(), limit: 1e9 })();
    return { name: `moves-${whole.date}`, rows: asText(whole.entries) };
  });

  function choose(show) {
    remember({ show: (filter.value = show), ...linkToWatchlist(show === "watchlist") });
    askAgain();
  }

  footer.onclick = ({ target }) => {
    if (target.matches(".minor")) choose("all");
    else if (target.matches("button")) {
      remember({ rows: (room += PAGE) });
      askAgain();
    }
  };

  function toggle(id, open) {
    if (open === opened.has(id)) return;
    opened[open ? "add" : "delete"](id);
    remember({ open: packed(opened) });
    draw(...last);
    askAgain();
  }

  function elementOf(entry, date, isNew) {
    if (!elements.has(entry.id)) {
      const element = h(entry.symbol ? ".entry" : "details.entry", { class: isNew && "fresh", "data-id": entry.id });
      element.open = opened.has(entry.id);
      element.ontoggle = () => toggle(entry.id, element.open);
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
    // An entry that a filter or a longer page brings is no news.
    const before = last?.[0],
      grown = before?.date === view.date && before.show === view.show && before.passing < view.passing;
    const oldest = before?.entries.at(-1)?.time ?? 0;
    last = [view, whyEmpty];
    const target = wanted && view.wanted;
    if (target) {
      opened.add(target);
      room = Math.max(room, view.entries.length);
      if (view.show === "all") filter.value = "all";
      wanted = null;
    }
    const shown = view.entries.map((entry) => elementOf(entry, view.date, grown && entry.time >= oldest)),
      kept = new Set(shown);
    for (const [id, element] of elements) {
      if (kept.has(element)) continue;
      element.remove();
      elements.delete(id);
    }
    shown.forEach((element, index) => {
      if (list.children[index] !== element) list.insertBefore(element, list.children[index] ?? null);
    });
    const earlier = view.passing - shown.length,
      minor = view.show === "major" ? view.total - view.passing : 0;
    patch(
      footer,
      earlier > 0 && h("button.more", {}, `Show earlier (${format.count(earlier)})`),
      !shown.length && empty(minor ? "No major move." : view.total ? "No move passes the filter." : whyEmpty),
      minor > 0 && h("button.more.minor", {}, `Show ${format.plural(minor, "smaller move")}`),
    );
    if (target) {
      elements.get(target).open = true;
      body.scrollTop = elements.get(target).offsetTop;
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
    source: source("tape", () => ({ ...asked(), limit: room, open: [...opened], alert: wanted })),
  };
}
