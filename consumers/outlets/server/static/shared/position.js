// How far each page was scrolled, so that Back returns to the very place. All else is in the address.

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
  const position = scrollers().map((element) => [element.scrollLeft, element.scrollTop]);
  const kept = Object.entries({ ...positions(), [current]: position }).slice(-KEPT);
  try {
    sessionStorage.setItem("jumpwatch.positions", JSON.stringify(Object.fromEntries(kept)));
  } catch {
    // Storage may be switched off.
  }
  current = null;
}

// Call once the page has been drawn.
export function restorePosition() {
  if (!history.state?.entry) history.replaceState({ entry: `at ${Date.now()} ${Math.random()}` }, "");
  current = history.state.entry;
  const position = positions()[current];
  if (position) scrollers().forEach((element, index) => element.scrollTo(...(position[index] ?? [0, 0])));
}

addEventListener("pagehide", () => {
  const entry = current;
  savePosition();
  current = entry; // the browser may bring this very page back
});
