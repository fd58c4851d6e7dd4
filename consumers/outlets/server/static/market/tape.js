// The alert tape. A move is one entry, which changes in place as it grows, is confirmed or is withdrawn.

import { empty, h, panel, patch, setOptions } from "../shared/dom.js";
import * as format from "../shared/format.js";
import { entryContent } from "./entries.js";
import { csvLink, place, remember } from "../shared/place.js";
import { watchlist } from "../shared/preferences.js";

const PAGE = 200;
const FILTERS = {
  "": ["All alerts", () => true],
  medium: ["Medium and above", (entry) => entry.severity !== "low"],
  high: ["High and above", (entry) => ["high", "critical"].includes(entry.severity)],
  cojumps: ["Co-jumps", (entry) => entry.type === "cojump"],
  gaps: ["Overnight gaps", (entry) => entry.type.endsWith("gap")],
  confirmed: [
    "Five-minute alerts",
    (entry) => /jump/.test(entry.type) && ["confirmed", "final"].includes(entry.status),
  ],
  unscheduled: ["Not scheduled", (entry) => !entry.scheduled],
  watchlist: [
    "Watchlist",
    (entry) => (entry.members ?? [[entry.symbol]]).some(([symbol]) => watchlist.has(symbol)),
  ],
};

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
  const exported = h("a.button", { download: "" }, "CSV");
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
      const element = h(entry.members ? "details.entry" : ".entry", {
        class: seen && !seen.has(entry.id) && "fresh",
        "data-id": entry.id,
      });
      element.ontoggle = () => draw(...last);
      elements.set(entry.id, element);
    }
    const element = elements.get(entry.id);
    element.classList.toggle("suspect", Boolean(entry.suspect));
    element.classList.toggle("withdrawn", entry.status === "withdrawn");
    patch(element, entryContent(entry, date, element.open));
    return element;
  }

  function draw(view, whyEmpty) {
    if (last && last[0].date !== view.date) seen = null;
    last = [view, whyEmpty];
    const table = { cojumps: "cojumps", gaps: "overnight_jumps" }[filter.value] ?? "jumps";
    exported.title = `This day's table ${table}`;
    exported.href = csvLink(table, { date: view.date, order: "asc" });
    const entries = view.entries.filter(FILTERS[filter.value][1]);
    const target = entries.findIndex((entry) => entry.ids.includes(wanted));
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
