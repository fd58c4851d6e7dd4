"""Line and bar charts as inline SVG. The x axis is a list of labels, evenly spaced: nights take no room."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consumers.outlets.report.markup import Html, join, note, shown, tag
from stream.support.arrays import Floats

_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 230, 58, 12, 10, 26
_NARROW, _WIDE = 540, 1130
_LABEL_ROOM = 120  # these leave room for the larger type of print
_MOST_TOOLTIPS = 400
_MOST_DOTS = 60
_SPARK_POINTS = 40


@dataclass(frozen=True, slots=True)
class Series:
    name: str
    values: Floats
    colour: str  # a class of the style sheet


@dataclass(frozen=True, slots=True)
class Band:
    name: str
    lower: Floats
    upper: Floats


def line_chart(
    labels: Sequence[str],
    lines: Sequence[Series],
    pattern: str,
    band: Band | None = None,
    *,
    wide: bool = False,
) -> Html:
    """Lines, broken where a value is NaN. `pattern` formats the values."""
    extent = np.concatenate([line.values for line in lines] + ([band.lower, band.upper] if band else []))
    if not np.isfinite(extent).any():
        return note("Not enough data.")
    frame = _Frame(labels, extent, pattern, wide)
    marks = [frame.band(band)] if band else []
    for line in lines:
        weight = "line thin" if len(labels) > frame.width / 3 else "line"
        marks.append(tag("path", d=_path(frame.x, frame.y(line.values)), class_=f"{weight} {line.colour}"))
        if len(labels) <= _MOST_DOTS:
            dots = "".join(_path([x], [y]) for x, y in zip(frame.x, frame.y(line.values), strict=True))
            marks.append(tag("path", d=dots, class_=f"line dots {line.colour}"))
    return frame.draw(marks, lines, band)


def bar_chart(labels: Sequence[str], bars: Sequence[Series], pattern: str, *, wide: bool = False) -> Html:
    """Stacked bars: positive values go up from zero, and negative ones down."""
    values = np.array([bar.values for bar in bars], float)
    if not np.isfinite(values).any():
        return note("Not enough data.")
    values = np.nan_to_num(values)
    ends = np.where(values > 0, values.clip(min=0).cumsum(axis=0), values.clip(max=0).cumsum(axis=0))
    frame = _Frame(labels, ends.ravel(), pattern, wide)
    width = min(max(frame.slot * 0.78, 0.8), 36)
    marks = []
    for bar, sizes, tips in zip(bars, values, ends, strict=True):
        boxes = zip(frame.x - width / 2, frame.y(tips - sizes), frame.y(tips), sizes, strict=True)
        path = "".join(f"M{x:.1f} {a:.1f}V{b:.1f}h{width:.1f}V{a:.1f}z" for x, a, b, size in boxes if size)
        marks.append(tag("path", d=path, class_=f"solid {bar.colour}"))
    return frame.draw(marks, bars)


def sparkline(values: Floats) -> Html:
    """A word-sized line from zero up. A long series is averaged down."""
    known = np.isfinite(values)
    if not known.any() or not values[known].max() > 0:
        return Html()
    points = min(len(values), _SPARK_POINTS)
    group = (np.arange(len(values)) * points // len(values))[known]
    counts = np.bincount(group, minlength=points)
    means = np.bincount(group, values[known], points)[counts > 0] / counts[counts > 0]
    path = _path(np.linspace(2, 118, points)[counts > 0], 19 - 17 * means / means.max())
    return tag("svg", tag("path", d=path, class_="line c0"), viewBox="0 0 120 20", class_="spark")


class _Frame:
    """The axes, the legend and the tooltips around some marks. The y axis always includes zero."""

    def __init__(self, labels: Sequence[str], extent: Floats, pattern: str, wide: bool) -> None:
        self._labels, self._pattern = labels, pattern
        self.width = _WIDE if wide else _NARROW
        self.slot = (self.width - _LEFT - _RIGHT) / len(labels)
        self.x = _LEFT + self.slot * (np.arange(len(labels)) + 0.5)
        known = extent[np.isfinite(extent)]
        self._ticks = _round_ticks(min(known.min(), 0), max(known.max(), 0), whole=pattern.endswith(".0f"))

    def y(self, values: Floats) -> Floats:
        return np.interp(values, self._ticks[[0, -1]], [_HEIGHT - _BOTTOM, _TOP])

    def band(self, band: Band) -> Html:
        known = np.r_[False, np.isfinite(band.lower + band.upper), False]
        lower, upper = self.y(band.lower), self.y(band.upper)
        outlines = (
            _path(np.r_[self.x[a:b], self.x[a:b][::-1]], np.r_[upper[a:b], lower[a:b][::-1]]) + "z"
            for a, b in np.flatnonzero(np.diff(known)).reshape(-1, 2)
        )
        return tag("path", d="".join(outlines), class_="solid band")

    def draw(self, marks: list[Html], series: Sequence[Series], band: Band | None = None) -> Html:
        keys = [(s.name, s.colour) for s in series] + ([(band.name, "band")] if band else [])
        legend = tag(
            "ul", *(tag("li", tag("i", class_=colour), name) for name, colour in keys), class_="legend"
        )
        svg = tag(
            "svg", *self._axes(), *marks, *self._tooltips(series), viewBox=f"0 0 {self.width} {_HEIGHT}",
            role="img", aria_label=", ".join(name for name, _ in keys), class_="chart",
        )  # fmt: skip
        return join([legend, tag("div", svg, class_="plot")])

    def _axes(self) -> list[Html]:
        percent = self._pattern.endswith("%")
        parts = []
        for tick, y in zip(self._ticks, self.y(self._ticks).round(1), strict=True):
            text = shown(tick * 100, "g") + "%" if percent else shown(tick, ",g")
            parts.append(
                tag("path", d=f"M{_LEFT} {y}H{self.width - _RIGHT}", class_="grid" if tick else "zero")
            )
            parts.append(tag("text", text, x=_LEFT - 6, y=y + 4, text_anchor="end"))
        room = min(_LABEL_ROOM, 14 * len(self._labels[0]))
        least = math.ceil(room / self.slot)
        step = next((n for n in (4, 6, 8, 12) if n >= least > 3), least)  # these divide hours and years
        for k in range(0, len(self._labels), step):
            if (x := round(self.x[k], 1)) < self.width - room / 3:
                parts.append(tag("path", d=f"M{x} {_HEIGHT - _BOTTOM}v4", class_="zero"))
                parts.append(tag("text", self._labels[k], x=x, y=_HEIGHT - 6, text_anchor="middle"))
        return parts

    def _tooltips(self, series: Sequence[Series]) -> list[Html]:
        if len(self._labels) > _MOST_TOOLTIPS:
            return []
        tips = []
        for k, label in enumerate(self._labels):
            text = "\n".join([label, *(f"{s.name}: {shown(s.values[k], self._pattern)}" for s in series)])
            box = {"x": f"{self.x[k] - self.slot / 2:.1f}", "width": f"{self.slot:.1f}"}
            tips.append(tag("rect", tag("title", text), y=_TOP, height=_HEIGHT - _TOP - _BOTTOM, **box))
        return tips


def _round_ticks(low: float, high: float, *, whole: bool) -> Floats:
    """About five multiples of 1, 2 or 5 times a power of ten that cover the range."""
    high = high if high > low else low + 1
    rough = max((high - low) / 5, whole)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=float)


def _path(xs: Floats | list[float], ys: Floats | list[float]) -> str:
    """Each run of known points starts with a step of no length, so that a lone point shows as a dot."""
    parts, drawing = [], False
    for x, y in zip(xs, ys, strict=True):
        if math.isfinite(y):
            parts.append(f"L{x:.1f} {y:.1f}" if drawing else f"M{x:.1f} {y:.1f}h0")
        drawing = math.isfinite(y)
    return "".join(parts)
