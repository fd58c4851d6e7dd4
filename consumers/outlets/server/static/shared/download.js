// A download is what is on screen: the same rows, order, headings and units.

import { h } from "./dom.js";
import { NONE } from "./format.js";

const NUMBER = /^[+−±]?[\d,]*\.?\d+[%×]?$/;

// A number is written so that a spreadsheet reads it as one, and text so that it is never run as a formula.
function cell(shown) {
  let text = shown == null || shown === NONE ? "" : String(shown).replaceAll("\u00a0", " ");
  if (NUMBER.test(text)) text = text.replace("−", "-").replace(/[±,×]/g, "");
  else if (/^[=+\-@\t\r\n]/.test(text)) text = `'${text}`;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// `make` gives { name, rows } when the link is clicked. The first row holds the headings.
export function downloadLink(make) {
  const link = h("a.button", { href: "#", download: "", title: "The rows shown here" }, "CSV");
  link.onclick = (event) => {
    const made = make();
    if (!made) return event.preventDefault();
    const text = made.rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    link.download = `${made.name}.csv`;
  };
  return link;
}

// The text of some content for `h`.
export const textOf = (content) => h("div", {}, content).textContent.trim();
