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

// `make` gives { name, rows }, or a promise of that, when the link is clicked. The first row holds the headings.
export function downloadLink(make) {
  const link = h("a.button", { href: "#", title: "The rows shown here" }, "CSV");
  let address;
  link.onclick = async (event) => {
    event.preventDefault();
    const made = await make();
    if (!made) return;
    const text = made.rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
    URL.revokeObjectURL(address);
    address = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    h("a", { href: address, download: `${made.name}.csv` }).click();
  };
  return link;
}

// The text of some content for `h`.
export const textOf = (content) => h("div", {}, content).textContent.trim();
