// Why there is nothing to show.

export function whyNoIntervals(view, status) {
  if (!status.date)
    return status.mode === "stored"
      ? "The store holds no day yet."
      : "Waiting for the first bars of a trading day.";
  if (view.date === status.date && status.mode === "stored" && !view.settled && !view.minutes) return "The store holds no charts of this day yet.";
  if (view.date === status.date && !view.settled)
    return `Waiting for the day's first ${status.interval}-minute interval to close.`;
  return view.settled
    ? "Only the last 30 days keep their intervals. This day's totals and alerts remain."
    : "The store has no bars for this day.";
}

export const isPast = (view, status) => status.mode === "stored" || view.date < status.date;

// A half day's forecast is for its few hours, and so far below its neighbours'.
export const withHalfDay = (text, date, view) => (view.half_days.includes(date) ? `${text}, a half day` : text);

export const WARMING =
  "Warming up: a ticker is tested once enough of its returns are known to tell what is usual.";
export const SHORT_HISTORY =
  "A rough figure: it holds earnings, and fewer than four of this ticker's releases have been seen.";

export const NO_FORECAST = "Forecasts begin once the first full day has closed.";
