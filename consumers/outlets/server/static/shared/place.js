// Where the user is. All of it is in the address, so that any view can be shared as a link.

export const place = () => Object.fromEntries(new URLSearchParams(location.search));

export function query(parameters) {
  const given = Object.entries(parameters)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

// Several names as one value of the address.
export const packed = (names) => [...names].map(encodeURIComponent).join();
export const unpacked = (text) => (text ? text.split(",").map((name) => new URLSearchParams(`=${name}`).get("")) : []);

// A link to another view of the same day.
export const link = (parameters) => `./${query({ date: place().date, ...parameters })}`;
export const tickerLink = (symbol) => link({ view: "ticker", symbol });
export const csvLink = (list, parameters) => `api/v1/${list}${query({ ...parameters, format: "csv" })}`;

export function go(address) {
  history.pushState(null, "", address);
  dispatchEvent(new PopStateEvent("popstate"));
}

// Notes a choice within a view, such as its sort order, without a step in the browser's history.
export const remember = (changes) =>
  history.replaceState(history.state, "", `./${query({ ...place(), ...changes })}`);

document.addEventListener("click", (event) => {
  const address = event.target.closest("a")?.getAttribute("href");
  if (address?.startsWith("./") && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
    event.preventDefault();
    go(address);
  }
});
