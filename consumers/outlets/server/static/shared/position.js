// How far each page was scrolled, and what was open on it, so that Back returns to the very place.

const main = document.getElementById("page");
const KEPT = 50;
let current;

const scrollers = () => [main, ...main.querySelectorAll(".body, .members, .tests")];

// By the browser's history entry. It is kept in the tab, since Back may also load the page anew.
function positions() {
  try {
    return JSON.parse(sessionStorage.getItem("jumpwatch.positions")) ?? {};
  } catch {
    return {};
  }
}

// Call before the page is replaced.
export function savePosition() {
  if (!current) return;
  const position = {
    open: [...main.querySelectorAll("details[open]")].map((details) => details.dataset.id),
    scrolled: scrollers().map((element) => [element.scrollLeft, element.scrollTop]),
  };
  const kept = Object.entries({ ...positions(), [current]: position }).slice(-KEPT);
  try {
    sessionStorage.setItem("jumpwatch.positions", JSON.stringify(Object.fromEntries(kept)));
  } catch {
    // Storage may be switched off.
  }
  current = null;
}

// Call once the page has been drawn. `redraw` fills what has been opened.
export function restorePosition(redraw) {
  if (!history.state?.entry) history.replaceState({ entry: `at ${Date.now()} ${Math.random()}` }, "");
  current = history.state.entry;
  const position = positions()[current];
  if (!position) return;
  for (const details of main.querySelectorAll("details"))
    details.open = position.open.includes(details.dataset.id);
  redraw();
  scrollers().forEach((element, index) => element.scrollTo(...(position.scrolled[index] ?? [0, 0])));
}

addEventListener("pagehide", () => {
  const entry = current;
  savePosition();
  current = entry; // the browser may bring this very page back
});
