// Talks to the monitor. The stream says when something has changed; the views say what is so now.
// Since every view is whole, nothing can be missed while the connection is down.

import { query } from "./place.js";

const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
const HIDDEN_POLL_MS = 10000;

export class Refusal extends Error {}

async function get(address, timeout = 60000) {
  const response = await fetch(address, { signal: AbortSignal.timeout(timeout) });
  if (response.status === 401) location.reload();
  if (!response.ok) throw new Refusal((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

// Gives a function that fetches a view. While the view is unchanged it gives the very same object.
// `parameters` may be a function, for those that change; `askAgain` says that they have.
export function source(name, parameters = {}) {
  let etag, view;
  return async () => {
    const response = await get(`view/${name}${query(parameters instanceof Function ? parameters() : parameters)}`);
    const text = await response.text();
    if (!etag || response.headers.get("ETag") !== etag) view = JSON.parse(text);
    etag = response.headers.get("ETag");
    return view;
  };
}

export const askAgain = () => dispatchEvent(new Event("askagain"));

export function listen({ onStatus, onAlert, onLost }) {
  let stream,
    timer,
    turn = 0;

  function next(step, delay) {
    clearTimeout(timer);
    timer = setTimeout(step, delay);
  }

  function fail() {
    stream?.close();
    next(connect, RETRY_MS);
  }

  async function connect() {
    stream?.close();
    clearTimeout(timer);
    const mine = ++turn;
    let types;
    try {
      const status = await (await get("api/v1/status", PATIENCE_MS / 2)).json();
      if (mine !== turn) return;
      types = status.news_types;
      onStatus(status);
    } catch {
      if (mine !== turn) return;
      onLost();
      return fail();
    }
    // A browser has six connections for a site, so tabs that nobody sees must not each hold one.
    if (document.hidden) return next(connect, HIDDEN_POLL_MS);
    stream = new EventSource(`api/v1/stream?type=${types.join("&type=")}`);
    stream.onerror = fail;
    for (const type of types) stream.addEventListener(type, onAlert);
    stream.addEventListener("status", (event) => {
      next(connect, PATIENCE_MS);
      onStatus(JSON.parse(event.data));
    });
    next(connect, PATIENCE_MS);
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}
