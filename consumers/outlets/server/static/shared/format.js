// Numbers in a trader's units, and times in the exchange's zone.

export const NONE = "–";

let zone, minutes, seconds, weekdays, zoneNames;
const dates = new Intl.DateTimeFormat("en-GB", {
  timeZone: "UTC",
  weekday: "short",
  day: "numeric",
  month: "short",
  year: "numeric",
});

export function setZone(timeZone) {
  if (timeZone === zone) return;
  zone = timeZone;
  const clock = { timeZone, hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  minutes = new Intl.DateTimeFormat("en-GB", clock);
  seconds = new Intl.DateTimeFormat("en-GB", { ...clock, second: "2-digit" });
  weekdays = new Intl.DateTimeFormat("en-GB", { ...clock, weekday: "short" });
  zoneNames = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "short" });
}

const known =
  (format) =>
  (value, ...rest) =>
    value == null || Number.isNaN(value) ? NONE : format(value, ...rest);

export const time = known((at) => minutes.format(at * 1000));
export const exactTime = known((at) => seconds.format(at * 1000));
export const weekdayTime = known((at) => weekdays.format(at * 1000));
export const zoneName = (at) =>
  zoneNames.formatToParts(at * 1000).find((part) => part.type === "timeZoneName").value;
export const date = known((iso) => dates.format(new Date(iso)).replace(",", ""));
export const shortDate = known((iso) => date(iso).split(" ").slice(1, 3).join("\u00a0"));

export const fixed = known((value, digits = 2) =>
  value
    .toFixed(digits)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−"),
);
export const signed = known((value, digits) => fixed(value, digits).replace(/^(?=[\d.]*[1-9])/, "+"));
export const count = known((value) => value.toLocaleString("en-US"));
export const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const percent = known((value, digits = 0) => `${fixed(100 * value, digits)}%`);
export const ratio = known((value) => `${fixed(value)}×`);
export const sigma = known((z) => `${fixed(Math.abs(z), Math.abs(z) < 100 ? 1 : 0)}σ`);
export const chance = known((p) => (p < 1e-6 ? "p < 0.000001" : `p = ${Number(p.toPrecision(2))}`));

// Returns are logarithmic on the wire, and shown as the change in price.
export const change = known((ret, digits = 2) => `${signed(100 * Math.expm1(ret), digits)}%`);
export const loss = known((size, digits = 1) => change(-size, digits)); // given as a positive log loss
export const band = known((ret) => `±${fixed(100 * ret, ret < 1e-3 ? 3 : 2)}%`);
export const bp = known((ret) => `${signed(1e4 * Math.expm1(ret), Math.abs(ret) < 5e-4 ? 1 : 0)} bp`);
export const move = known((ret) => change(ret, Math.abs(ret) < 1e-3 ? 3 : 2));
export const arrow = (direction) => (direction > 0 ? "▲" : "▼");
export const tone = (value) => (value > 0 ? "up" : value < 0 ? "down" : "");

export const price = known((value) => {
  if (value >= 10 || (value >= 1 && Number(value.toFixed(2)) === Number(value.toFixed(5))))
    return value.toFixed(2);
  return value >= 0.01 ? value.toFixed(5).replace(/0$/, "") : value.toPrecision(4);
});

export function duration(total) {
  if (total < 90) return `${Math.round(total)} s`;
  if (total < 5400) return `${Math.round(total / 60)} min`;
  return total < 172800 ? `${(total / 3600).toFixed(1)} h` : `${Math.round(total / 86400)} days`;
}

export const scopeName = (scope) => (scope === "market" ? "Market" : scope || "No sector");
