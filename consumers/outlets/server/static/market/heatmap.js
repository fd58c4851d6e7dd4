// Sectors by time. Colour is the mean return in usual moves; a dot marks a cell in which tickers jumped.

import { axisFont, ticksThatFit } from "../shared/chart.js";
import { colour, empty, h, panel, patch, rem } from "../shared/dom.js";
import * as format from "../shared/format.js";
import { go, link, tickerLink } from "../shared/place.js";

const FULL_Z = { market: 3, sector: 3, ticker: 4.5 }; // a mean of many varies less than one ticker does

export function heatmap(closed) {
  const canvas = h("canvas", { role: "img", "aria-label": "Heat map of returns by time" });
  const readout = h(".readout"),
    note = empty(""),
    body = h(".body.chart", {}, canvas, note);
  const element = panel("Sectors", "Each cell is one interval's mean return, in usual moves.", readout, body);
  let rows = [],
    x,
    gutter,
    layout;

  const observer = new ResizeObserver(() => paint());
  observer.observe(body);
  closed.addEventListener("abort", () => observer.disconnect());

  function paint() {
    if (!rows.length) return;
    const width = body.clientWidth,
      height = body.clientHeight,
      left = rem(gutter);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    canvas.style.width = `${width}px`;
    const ctx = canvas.getContext("2d");
    ctx.scale(devicePixelRatio, devicePixelRatio);
    const minute = (width - left - rem(1.3)) / x.edges.at(-1),
      cell = minute * x.edges[1],
      band = Math.min((height - rem(1.7)) / rows.length, rem(3.5));
    layout = { left, minute, band };
    const [up, down, text, muted, raised, page] = ["up", "down", "text", "muted", "raised", "panel"].map(
      colour,
    );
    Object.assign(ctx, { font: axisFont(), textBaseline: "middle", textAlign: "right" });

    rows.forEach((row, index) => {
      const top = Math.round(index * band),
        tall = Math.max(Math.round((index + 1) * band) - top - 1, 1);
      ctx.fillStyle = row.kind === "market" ? text : muted;
      if (index % Math.ceil(rem(0.8) / band) === 0)
        ctx.fillText(shorten(ctx, nameOf(row), left - rem(0.9)), left - rem(0.4), top + tall / 2);
      row.z.forEach((z, k) => {
        const from = Math.round(left + x.edges[k] * minute),
          wide = Math.round(left + x.edges[k + 1] * minute) - from - (cell > 6 ? 1 : 0);
        if (row.ret[k] == null) return;
        ctx.fillStyle = raised;
        ctx.fillRect(from, top, wide, tall);
        ctx.globalAlpha = Math.min(Math.abs(z) / FULL_Z[row.kind], 1) ** 1.15;
        ctx.fillStyle = z > 0 ? up : down;
        ctx.fillRect(from, top, wide, tall);
        ctx.globalAlpha = 1;
        if (!row.jumps[k] || row.kind === "market") return;
        ctx.beginPath();
        ctx.arc(from + wide / 2, top + tall / 2, Math.max(Math.min(cell, band) / 4.5, 1.8), 0, 2 * Math.PI);
        Object.assign(ctx, { fillStyle: text, strokeStyle: page });
        ctx.stroke();
        ctx.fill();
      });
    });
    Object.assign(ctx, { fillStyle: muted, textAlign: "center" });
    for (const tick of ticksThatFit(x, width - left))
      ctx.fillText(x.labels[tick], left + tick * minute, rows.length * band + rem(0.8));
  }

  function cellAt({ offsetX, offsetY }) {
    const minute = (offsetX - layout.left) / layout.minute;
    return [rows[Math.floor(offsetY / layout.band)], x.edges.findLastIndex((edge) => edge <= minute)];
  }

  function read(row, k) {
    if (row?.ret[k] == null) {
      return patch(
        readout,
        h("span", {}, h("span.down", {}, "■"), " down"),
        h("span", {}, h("span.up", {}, "■"), " up"),
        h("span", {}, "● jump"),
      );
    }
    patch(
      readout,
      h("span", {}, `${x.labels[x.edges[k]]}–${x.labels[x.edges[k + 1]]}`),
      h("a", { href: linkTo(row) }, h("b", {}, nameOf(row))),
      h("b", {}, format.move(row.ret[k])),
      h("span", {}, `${row.jumps[k]} of ${row.size} jumped`),
    );
  }

  canvas.onmousemove = (event) => {
    if (layout) read(...cellAt(event));
  };
  // A finger cannot hover, so its tap shows the value, and the name in the readout leads on.
  let touched = false;
  canvas.onpointerover = (event) => (touched = event.pointerType !== "mouse");
  canvas.onmouseleave = () => touched || read();
  canvas.onclick = (event) => {
    const [row, k] = layout ? cellAt(event) : [];
    if (touched) read(row, k);
    else if (row) go(linkTo(row));
  };
  read();

  // `next` is the rows, or the text that explains why there are none.
  function draw(next, axis, room) {
    note.hidden = typeof next !== "string";
    [rows, x, gutter] = [note.hidden ? next : [], axis, room];
    if (!note.hidden) return patch(note, next);
    patch(
      element.querySelector("h2"),
      rows.some((row) => row.kind === "sector") ? "Sectors" : "Liveliest tickers",
    );
    paint();
  }

  return { element, draw };
}

const nameOf = (row) => (row.kind === "ticker" ? row.name : format.scopeName(row.name));

const linkTo = (row) =>
  row.kind === "ticker"
    ? tickerLink(row.name)
    : link({ view: "tickers", sector: row.kind === "sector" ? row.name : null });

// The longest word gives way first, so that names which begin alike can still be told apart.
export function shorten(ctx, text, width) {
  const words = text.split(" ");
  let most = Math.max(...words.map((word) => word.length));
  const cut = () => words.map((word) => (word.length > most + 1 ? `${word.slice(0, most)}.` : word)).join(" ");
  while (most > 1 && ctx.measureText(cut()).width > width) most--;
  return cut();
}
