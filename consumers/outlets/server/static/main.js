// Shows the page that the address names, and keeps it current.
// A page is { element, title, sources, draw(views, status) }; `sources` fetch the views that it draws.

import { bookPage } from "./book.js";
import { drawHeader, isStale } from "./header.js";
import { setZone } from "./shared/format.js";
import { marketPage } from "./market/market.js";
import { modelsPage } from "./models.js";
import { place } from "./shared/place.js";
import { restorePosition, savePosition } from "./shared/position.js";
import { Refusal, listen, source } from "./shared/server.js";
import { tickerPage } from "./tickers/ticker.js";
import { tickersPage } from "./tickers/tickers.js";

const PAGES = new Map(
  Object.entries({
    market: marketPage,
    tickers: tickersPage,
    ticker: tickerPage,
    book: bookPage,
    models: modelsPage,
  }),
);
const BREATH_MS = 200;
const DAYS_MS = 15000;
const RECHECK_MS = 4000; // the store is written a moment after the status that announced the change

const desk = { status: null, dates: [], lostAt: null, failure: null };
const main = document.getElementById("page");
const days = source("days");
let page,
  daysTurn,
  refreshedAt = 0,
  heardAt = Date.now(),
  alertsSeen = null;

function open() {
  savePosition();
  page?.closed.abort();
  const closed = new AbortController();
  page = { ...(PAGES.get(place().view) ?? marketPage)(place(), closed.signal), closed };
  main.replaceChildren(page.element);
  main.scrollTo(0, 0);
  desk.failure = null;
  drawFrame();
  refresh();
}

// One fetch at a time: whatever is asked for meanwhile is served by one more afterwards.
async function refresh() {
  const shown = page;
  shown.wanted = true;
  if (shown.busy || !desk.status || document.hidden) return;
  shown.busy = true;
  while (shown.wanted && shown === page) {
    shown.wanted = false;
    refreshedAt = Date.now();
    try {
      const views = await Promise.all(shown.sources.map((fetchView) => fetchView()));
      if (shown !== page) return;
      const changed = views.some((view, index) => view !== shown.views?.[index]);
      const first = !shown.views;
      shown.views = views;
      desk.failure = null;
      if (changed) draw();
      if (first) restorePosition();
      await refreshDays();
    } catch (error) {
      if (error instanceof Refusal) desk.failure = shown === page ? error.message : null;
      else if (!(error.name === "TimeoutError" || /fetch|network|load failed/i.test(error.message)))
        reportError(error);
    }
    drawFrame();
    await new Promise((resolve) => setTimeout(resolve, BREATH_MS));
  }
  shown.busy = false;
}

async function refreshDays() {
  const { run, date } = desk.status;
  const turn = `${run} ${date} ${Math.floor(Date.now() / DAYS_MS)}`;
  if (turn !== daysTurn) desk.dates = (await days()).dates;
  daysTurn = turn;
}

function draw() {
  if (!page.views) return;
  main.ariaBusy = "false";
  page.draw(page.views, desk.status);
}

function drawFrame() {
  drawHeader(desk);
  main.ariaBusy = String(!page.views);
  main.dataset.waiting = desk.failure || desk.lostAt ? "Nothing to show." : "Loading…";
  const { status, lostAt } = desk;
  const unseen = status ? status.messages - alertsSeen : 0;
  const mark = lostAt || isStale(status) ? "STALE · " : unseen > 0 ? `(${unseen}) ` : "";
  document.title = `${mark}${page.title} · jumpwatch`;
}

function onStatus(status) {
  const before = desk.status,
    restarted = status.run !== before?.run;
  const news = restarted || desk.lostAt || status.version !== before.version || page.wanted;
  if (!document.hidden || restarted) alertsSeen = status.messages;
  Object.assign(desk, { status, lostAt: null });
  heardAt = Date.now();
  setZone(status.zone);
  drawFrame();
  const health = (status) => JSON.stringify([status?.troubles, status?.outages]);
  if (health(status) !== health(before)) draw();
  if (news || Date.now() - refreshedAt > RECHECK_MS) refresh();
}

function onLost() {
  desk.lostAt = heardAt;
  drawFrame();
}

addEventListener("popstate", open);
addEventListener("preferences", draw);
addEventListener("preferences", refresh);
addEventListener("askagain", refresh);
addEventListener("resize", draw);
open();
listen({ onStatus, onAlert: refresh, onLost });
