// What this browser remembers: the theme and the watchlist. A change fires `preferences` on the window.

import { h } from "./dom.js";
import { packed, place, remember, unpacked } from "./place.js";

function load(name) {
  try {
    return JSON.parse(localStorage.getItem(`jumpwatch.${name}`));
  } catch {
    return null;
  }
}

function save(name, value) {
  try {
    localStorage.setItem(`jumpwatch.${name}`, JSON.stringify(value));
  } catch {
    // Storage may be switched off; the choice then lasts until the page is closed.
  }
  dispatchEvent(new Event("preferences"));
}

export let watchlist;
const root = document.documentElement;

function restore() {
  const symbols = load("watchlist");
  watchlist = new Set(Array.isArray(symbols) ? symbols : []);
  root.dataset.theme =
    load("theme") ?? (matchMedia("(prefers-color-scheme: light)").matches ? "light" : "dark");
  dispatchEvent(new Event("preferences"));
}

export function switchTheme() {
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  save("theme", root.dataset.theme);
}

// A link to a watchlist names its tickers, or whoever gets the link would see their own.
export const linkToWatchlist = (on) => ({ watch: on ? packed(watchlist) : null });
export const isMine = () => !place().watch || place().watch === linkToWatchlist(true).watch;
export const linkedWatchlist = () => (isMine() ? watchlist : new Set(unpacked(place().watch)));

export function star(symbol) {
  const watched = watchlist.has(symbol);
  const attributes = {
    "data-watch": symbol,
    "aria-pressed": String(watched),
    "aria-label": `Watch ${symbol}`,
  };
  return h("button.star", attributes, watched ? "★" : "☆");
}

document.addEventListener("click", (event) => {
  const symbol = event.target.dataset?.watch;
  if (symbol == null) return;
  const isLinked = isMine();
  if (!watchlist.delete(symbol)) watchlist.add(symbol);
  if (isLinked && place().watch) remember(linkToWatchlist(true));
  save("watchlist", [...watchlist]);
});
addEventListener("storage", restore);
restore();
