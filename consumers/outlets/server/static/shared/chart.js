// A uPlot chart in a panel, with a readout that follows the cursor.
// The x axis counts points and not time, so that lunch breaks and weekends take no room.

import { colour, empty, h, panel, patch, rem, rootStyle, setOptions } from "./dom.js";
import { place, remember } from "./place.js";
import * as format from "./format.js";

const GUTTER = 3.9; // rem, for the y axis

export const axisFont = () => `${rem(0.82)}px ${rootStyle.fontFamily}`;

// Ticks on whole hours, as many as fit.
export function timeAxis({ times, edges }) {
  const labels = times.map((at) => format.time(at));
  const hours = labels.flatMap((label, index) => (label.endsWith(":00") ? [index] : []));
  return { labels, edges, ticks: hours.length > 1 ? hours : edges };
}

// Lets a chart show the one-minute test or the interval's. `byMinute` draws the choice, and gives it.
export function spanChoice(redraw) {
  const select = h("select", {
    "aria-label": "Length of a return",
    onchange: () => {
      remember({ span: select.value });
      redraw();
    },
  });
  function byMinute(available, interval) {
    const chosen = available && place().span !== "interval" ? "" : "interval";
    const options = [
      ["", "1 minute"],
      ["interval", `${interval} minutes`],
    ];
    setOptions(select, options, chosen);
    select.hidden = !available;
    return !chosen;
  }
  return { element: select, byMinute };
}

export const dateAxis = (dates) => ({
  labels: dates.map((date) => format.shortDate(date)),
  ticks: dates.map((_, index) => index),
});

export function ticksThatFit({ labels, ticks }, width) {
  const apart = ((ticks[1] - ticks[0] || 1) * width) / labels.length;
  const step = Math.ceil(rem(4) / Math.max(apart, 1));
  return ticks.filter((_, index) => index % step === 0);
}

// A drawing is { x, at, series, axis, marks, shades, zero, limit, margin, gutter }, or the text that explains why there
// is none. `at` gives the points' places on the axis, where they do not have one each.
// A series is { label, values, colour, show, dash, width, bars, dots, bridged, downTo }; `downTo` fills to another.
export function chart(title, hint, closed, { tools = null, sync = null } = {}) {
  const readout = h(".readout"),
    body = h(".body.chart"),
    note = empty("");
  let plot, drawing, shape;
  body.append(note);

  const size = () => ({ width: body.clientWidth, height: body.clientHeight });
  const observer = new ResizeObserver(() => plot?.setSize(size()));
  observer.observe(body);
  closed.addEventListener("abort", () => {
    observer.disconnect();
    plot?.destroy();
  });

  function read(cursor) {
    const shown = drawing.series.filter((series) => series.label);
    const index =
      cursor ??
      Math.max(
        shown[0].values.findLastIndex((value) => value != null),
        0,
      );
    patch(
      readout,
      h("span", {}, drawing.x.labels[drawing.at?.[index] ?? index]),
      shown.map((series) =>
        h(
          "span",
          {},
          h("i", {
            class: series.downTo ? "area" : series.dash && "dashed",
            style: `color: var(--${series.colour})`,
          }),
          `${series.label} `,
          h("b", {}, series.show(series.values[index], index)),
        ),
      ),
    );
  }

  function options() {
    const axis = {
      stroke: colour("muted"),
      font: axisFont(),
      ticks: { show: false },
      gap: rem(0.35),
      grid: { stroke: colour("line"), width: 1 },
    };
    const { series, gutter = GUTTER } = drawing;
    return {
      ...size(),
      padding: [rem(0.5), rem(1.3), 0, 0],
      legend: { show: false },
      cursor: {
        y: false,
        drag: { x: false, y: false },
        points: { show: false },
        sync: sync ? { key: sync } : undefined,
      },
      scales: {
        x: {
          time: false,
          range: () => [-(drawing.margin ?? 0), drawing.x.labels.length - 1 + (drawing.margin ?? 0)],
        },
        y: { range: (_, low, high) => yRange(low, high, drawing) },
      },
      axes: [
        {
          ...axis,
          size: rem(1.7),
          splits: (u) => ticksThatFit(drawing.x, u.width - rem(gutter)),
          values: (_, ticks) => ticks.map((tick) => drawing.x.labels[tick]),
        },
        {
          ...axis,
          size: rem(gutter),
          space: rem(1.7),
          values: (_, ticks) => ticks.map((tick) => drawing.axis(tick, ticks[1] - ticks[0])),
        },
      ],
      series: [{}, ...series.map(seriesOptions)],
      bands: series.flatMap(({ downTo }, index) =>
        downTo ? [{ series: [index + 1, index + 1 + downTo], fill: colour("band") }] : [],
      ),
      hooks: {
        setCursor: [(u) => read(u.cursor.idx)],
        drawAxes: [(u) => drawShades(u, drawing.shades ?? [])],
        draw: [(u) => drawMarks(u, drawing.marks ?? [])],
      },
    };
  }

  function draw(next) {
    note.hidden = typeof next !== "string";
    readout.hidden = !note.hidden;
    if (!note.hidden) return patch(note, next);
    drawing = next;
    const data = [
      drawing.at ?? drawing.x.labels.map((_, index) => index),
      ...drawing.series.map((series) => series.values),
    ];
    const nextShape = [
      colour("text"),
      rem(10),
      drawing.gutter,
      drawing.series.map((series) => series.bridged),
    ].join();
    if (shape === nextShape) plot.setData(data);
    else {
      plot?.destroy();
      plot = new uPlot(options(), data, (self, ready) => {
        body.prepend(self.root);
        ready();
      });
      shape = nextShape;
    }
    read(plot.cursor.idx);
  }

  return { element: panel(title, hint, [readout, tools], body), draw };
}

function yRange(low, high, { zero, limit, marks = [] }) {
  if (low == null) return [0, 1];
  const [from, to] = limit ? [-limit, limit] : zero ? [Math.min(low, 0), Math.max(high, 0)] : [low, high];
  const room = (to - from || Math.abs(to) * 0.01 || 0.01) * (marks.length ? 0.16 : 0.08);
  return [zero && from === 0 ? 0 : from - room, to + room];
}

function seriesOptions(series) {
  const stroke = colour(series.colour);
  if (series.bars)
    return {
      fill: stroke,
      width: 0,
      points: { show: false },
      paths: uPlot.paths.bars({ size: [0.6, 14, 1] }),
    };
  const width = series.width ?? 1.8;
  // A point between two gaps makes no line, so it is drawn as a dot.
  const alone = (u, index) =>
    u.data[index].flatMap((value, at, all) =>
      value != null && all[at - 1] == null && all[at + 1] == null ? [at] : [],
    );
  const points = series.dots ? { show: true } : { show: false, filter: alone };
  return {
    stroke,
    width,
    spanGaps: series.bridged,
    dash: series.dash && [5, 4],
    points: { ...points, size: 4, fill: stroke },
  };
}

// A mark for each of `moves`, on the first of `values` at or after its `time`.
export function marksAt({ times }, at, values, moves) {
  return moves.flatMap(({ time, ...mark }) => {
    const minute = times.indexOf(time),
      index = at ? at.findIndex((edge) => edge >= minute) : minute;
    return minute < 0 || values[index] == null
      ? []
      : [{ ...mark, x: at?.[index] ?? index, y: values[index] }];
  });
}

// A shade is { from, to, colour, label }. Without `to` it reaches the last point.
function drawShades(u, shades) {
  const { ctx, bbox } = u,
    last = u.data[0][u.data[1].findLastIndex((value) => value != null)] ?? 0,
    labelled = [];
  ctx.save();
  ctx.font = `${rem(0.75) * devicePixelRatio}px ${rootStyle.fontFamily}`;
  ctx.textAlign = "left";
  ctx.textBaseline = "top";
  for (const shade of shades) {
    const left = u.valToPos(shade.from, "x", true),
      right = u.valToPos(shade.to ?? Math.max(last, shade.from + 3), "x", true);
    ctx.fillStyle = colour(shade.colour || "muted");
    ctx.globalAlpha = shade.label === "surge" ? 0.08 : 0.2;
    ctx.fillRect(left, bbox.top, Math.max(right - left, 2), bbox.height);
    ctx.globalAlpha = 1;
    if (labelled.some((other) => Math.abs(other - left) < ctx.measureText("surge ").width)) continue;
    ctx.fillText(shade.label, left + 2, bbox.top + 2);
    labelled.push(left);
  }
  ctx.restore();
}

// A mark is { x, y, direction, hollow }: a triangle that points the way of a jump, or a dot without one.
function drawMarks(u, marks) {
  const { ctx } = u,
    size = rem(0.42) * devicePixelRatio;
  ctx.save();
  ctx.setLineDash([]);
  ctx.lineWidth = 1.5 * devicePixelRatio;
  for (const { x, y, direction, hollow, above = direction > 0 } of marks) {
    const left = u.valToPos(x, "x", true),
      top = u.valToPos(y, "y", true);
    ctx.beginPath();
    if (direction) {
      const way = Math.sign(direction),
        middle = top + (above ? -1.6 : 1.6) * size;
      ctx.moveTo(left, middle - way * size);
      ctx.lineTo(left - size, middle + way * size * 0.8);
      ctx.lineTo(left + size, middle + way * size * 0.8);
      ctx.closePath();
    } else ctx.arc(left, top, size * 0.75, 0, 2 * Math.PI);
    ctx.fillStyle = ctx.strokeStyle = colour(hollow ? "warn" : format.tone(direction) || "text");
    if (hollow) ctx.stroke();
    else ctx.fill();
  }
  ctx.restore();
}

// Enough decimals to tell ticks that are `step` apart.
export function decimals(step) {
  let digits = 0;
  while (
    digits < 8 &&
    Math.abs(step * 10 ** digits - Math.round(step * 10 ** digits)) > 1e-6 * step * 10 ** digits
  )
    digits++;
  return digits;
}
// Log returns are drawn as changes in price, so that the axis and the readout agree.
export const changes = (returns) => returns.map((ret) => (ret == null ? null : Math.expm1(ret)));
export const percentAxis = (value, step) => format.percent(value, decimals(100 * step));
export const plainAxis = (value, step) => format.fixed(value, decimals(step));
