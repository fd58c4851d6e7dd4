// How wide each column must be, so that no number is cut. Most rows are no elements, so a few stand for all.

import { h } from "../shared/dom.js";

// The rows of the least, the greatest and the longest value, and the first without one.
function extremes(values) {
  let [least, greatest, longest] = Array(3).fill(Math.max(values.findIndex((value) => value != null), 0));
  values.forEach((value, row) => {
    if (value == null) return;
    if (value < values[least]) least = row;
    if (value > values[greatest]) greatest = row;
    if (value.length > values[longest].length) longest = row;
  });
  return [least, greatest, longest, values.indexOf(null)];
}

// In pixels. `cellOf(column, row)` and `headingOf(column)` give their contents.
export function widthsOf(columns, data, parent, cellOf, headingOf) {
  const tagged = [
    ...["stale", "silent", "thin"].map((status) => data.status.indexOf(status)),
    data.gap_note.findIndex(Boolean),
    data.suspect_prints.findIndex(Boolean),
    ...extremes(data.last_jump_ret),
  ];
  const samples = columns.map((column) => {
    const rows = [...new Set([...extremes(data[column.key]), ...tagged])].filter((row) => row in data.symbol);
    const cells = rows.map((row) => h("div", {}, cellOf(column, row)));
    return h(".grid-sample", {}, h(".grid-head", {}, headingOf(column)), cells);
  });
  parent.append(...samples);
  const widths = samples.map((sample) => Math.ceil(sample.getBoundingClientRect().width) + 1);
  for (const sample of samples) sample.remove();
  return widths;
}
