// The header and the banner: which day this is, whether the market is open, and whether to trust the page.

import { h, patch, setOptions } from "./shared/dom.js";
import * as format from "./shared/format.js";
import { go, link, place, query } from "./shared/place.js";
import { switchTheme } from "./shared/preferences.js";

const element = (id) => document.getElementById(id);
const onDay = (date) => `./${query({ ...place(), date, alert: null })}`;
const MARKET = { open: "● Open", break: "◐ Lunch break", closed: "○ Closed" };

const MODES = { simulated: "SIMULATED DATA", replay: "REPLAY", stored: "FROM THE STORE" };

export const isStale = (status) => status?.health === "blind";

let choices = [];
element("theme").onclick = switchTheme;
element("sign-out").onclick = () => fetch("session", { method: "DELETE" }).then(() => location.reload());
fetch("session")
  .then((answer) => answer.json())
  .then(({ signed_in: signedIn }) => (element("sign-out").hidden = !signedIn))
  .catch(() => {}); // the banner says when the monitor cannot be reached
element("day").onchange = (event) => go(onDay(event.target.value));
element("earlier").onclick = () => go(onDay(choices[element("day").selectedIndex + 1][0]));
element("later").onclick = () => go(onDay(choices[element("day").selectedIndex - 1][0]));

export function drawHeader({ status, dates, lostAt, failure }) {
  if (status) {
    drawTabs();
    drawDays(status, dates);
    drawHealth(status, lostAt);
  }
  const alarm = alarmOf(status, lostAt);
  const { date } = place();
  const past = status && Date.parse(date) && date !== status.date && place().view !== "models";
  document.body.classList.toggle("stale", Boolean(alarm) && !past);
  patch(
    element("banner"),
    alarm && h("p.alarm", {}, alarm),
    failure && h("p.warn", {}, `This view cannot be shown: ${failure}`),
    !lostAt && connectionLine(status?.connection),
    Object.entries(status?.problems ?? {})
      .filter(([part]) => !(part === "feed" && status.connection))
      .map(([part, problem]) => h("p.warn", {}, `Not ready (${part}): ${problem}`)),
    Boolean(past) &&
      h(
        "p",
        {},
        `This is ${format.date(date)}, not the latest day. `,
        h("a", { href: onDay(null) }, "Go to the latest"),
      ),
  );
}

function connectionLine(connection) {
  if (!connection || connection.state === "live") return null;
  const { name, state, detail, progress } = connection;
  const what = {
    connecting: `Connecting to ${name}.`,
    backfilling: `Fetching history from ${name}: this is not the market now.`,
    reconnecting: `Reconnecting to ${name}; what was missed will be fetched.`,
    failed: `THE FEED HAS STOPPED (${name}).`,
  }[state];
  return h(
    state === "failed" ? "p.alarm" : "p.warn",
    {},
    `${what} ${detail} `,
    progress != null && [h("progress", { value: progress }), ` ${format.percent(progress)}`],
  );
}

function feedOf(status, lostAt) {
  const { name = "Feed", state = "live" } = status.connection ?? {};
  if (lostAt) return h("span.alarm", {}, "✕ Disconnected");
  if (status.mode === "stored") return h("span.muted", {}, status.now ? "Stored up to" : "Read-only");
  if (state === "failed") return h("span.alarm", {}, `✕ ${name} failed`);
  if (state !== "live") return h("span.warn", {}, `↻ ${name} ${state}`);
  if (status.feed === "stale") return h("span.alarm", {}, "✕ Feed stale");
  if (isStale(status)) return h("span.alarm", {}, "✕ Blind");
  if (status.feed === "waiting") return h("span.muted", {}, "Waiting for bars");
  return h("span", {}, `✓ ${name} `, h("span.muted", {}, `last bar ${format.time(status.newest_bar)}`));
}

function alarmOf(status, lostAt) {
  if (lostAt)
    return `NO CONNECTION to the monitor for ${format.duration((Date.now() - lostAt) / 1000)}. This page is frozen, and will catch up.`;
  return status?.troubles.map(({ title, text }) => `${title.toUpperCase()}: ${text}`).join(" ") || null;
}

function drawTabs() {
  const { view = "market", symbol } = place();
  const tab = (name, label, href) => h("a.clip", { href, "aria-current": name === view && "page" }, label);
  patch(
    element("tabs"),
    tab("market", "Market", link({})),
    tab("tickers", "Tickers", link({ view: "tickers" })),
    tab("book", "Book", link({ view: "book" })),
    tab("models", "Models", link({ view: "models" })),
    view === "ticker" && tab("ticker", symbol, link({ view, symbol })),
  );
}

function drawDays(status, dates) {
  const { date = status.date, view } = place();
  const earlier = [...new Set([...dates, date])]
    .filter((day) => day !== status.date && Date.parse(day))
    .sort()
    .reverse();
  const latest = ["", status.date ? `${format.date(status.date)} · latest` : "No day yet"];
  const next = [latest, ...earlier.map((day) => [day, day])];
  const select = element("day"),
    chosen = date === status.date ? "" : date;
  if (String(next) !== String(choices) || select.value !== chosen) {
    choices = next;
    setOptions(select, [latest, ...earlier.map((day) => [day, format.date(day)])], chosen);
  }
  select.parentNode.hidden = view === "models";
  element("earlier").disabled = select.selectedIndex >= choices.length - 1;
  element("later").disabled = select.selectedIndex <= 0;
}

function drawHealth(status, lostAt) {
  const { mode, speed, now, changes_at: changes } = status;
  element("mode").hidden = mode === "live";
  patch(element("mode"), MODES[mode], speed > 0 && speed !== 1 && ` · ${speed}×`);
  patch(
    element("health"),
    now &&
      mode !== "stored" &&
      h(
        "span",
        { title: status.calendar },
        MARKET[status.market],
        " ",
        status.calendar !== "24/7" &&
          h(
            "span.muted",
            {},
            `until ${(status.market === "closed" ? format.weekdayTime : format.time)(changes)}`,
          ),
      ),
    feedOf(status, lostAt),
    now &&
      h(
        "span",
        {},
        h("time", {}, (mode === "live" ? format.exactTime : format.time)(now)),
        " ",
        h("span.muted", {}, format.zoneName(now)),
      ),
  );
}
