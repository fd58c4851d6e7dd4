"""Our figures beside the published ones, with a verdict on each."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from jumpwatch.papers.recipe import Finding

AGREES, WEAKER, TOO_FEW = "agrees", "not significant here", "too few tickers to say"
_KEYS = ["table", "row", "term"]
_Z, _SLACK = 1.96, 0.05


@dataclass(frozen=True, repr=False)
class Replication:
    """Print it, or use `table`: a row for each figure, with `ours`, `published` and a `verdict`."""

    title: str
    samples: str  # ours and the paper's
    table: pd.DataFrame
    captions: Mapping[str, str]  # by table
    notes: tuple[str, ...]  # what was left out, and where our way differs from the paper's
    slopes: pd.DataFrame | None  # of Patton and Sheppard: model, term, horizon, coefficient, std_error

    @property
    def disagreements(self) -> pd.DataFrame:
        """The rows whose sign or size is at odds with the paper's."""
        return self.table[~self.table.verdict.isin([AGREES, WEAKER, TOO_FEW])]

    def __repr__(self) -> str:
        parts = [f"{self.title}\n{self.samples}"]
        for name, rows in self.table.groupby("table", sort=False):
            parts.append("\n".join([f"Table {name}. {self.captions[str(name)]}", *_aligned(rows)]))
        return "\n\n".join([*parts, self._summary(), "\n".join(self.notes)]).rstrip()

    def _summary(self) -> str:
        lines = [f"{len(self.disagreements)} of {len(self.table)} figures disagree with the paper."]
        for (name, verdict), rows in self.disagreements.groupby(["table", "verdict"], sort=False):
            lines.append(f"  Table {name}, {verdict}: {', '.join(rows.term.unique())}")
        return "\n".join(lines)


def beside_published(paper: str, findings: Iterable[Finding]) -> pd.DataFrame:
    """The findings that the paper has a figure for, in its order.

    `published_low` and `published_high` span its stocks, sectors or markets, where it gives several.
    """
    with (files(__package__) / "published.csv").open() as file:
        published = pd.read_csv(file, dtype=dict.fromkeys(_KEYS, str)).fillna({"row": ""})
    ours = pd.DataFrame(findings, columns=Finding._fields).astype(dict.fromkeys(_KEYS, str))
    both = published[published.paper == paper].merge(ours, on=_KEYS)
    both["t_ours"] = (both.ours / both.std_error).where(both.is_coefficient.astype(bool))
    both["verdict"] = [_verdict(row) for row in both.itertuples()]
    names = {"t_ours": "t", "value": "published"} | {
        name: f"published_{name}" for name in ("t", "p", "low", "high")
    }
    return both[[*_KEYS, "ours", "std_error", *names, "verdict"]].rename(columns=names)


def _verdict(row: Any) -> str:
    """A difference from their figure or range counts beyond 1.96 of both standard errors together."""
    if not math.isfinite(row.ours):
        return "not estimated"
    if math.isinf(row.std_error):
        return TOO_FEW
    t = NormalDist().inv_cdf(1 - row.p / 2) if 0 < row.p < 1 else row.t
    low, high = np.nan_to_num([row.low, row.high], nan=row.value)
    error = math.hypot(*np.nan_to_num([row.std_error, row.value / t if t else 0]))
    # A figure without a standard error, such as R², is only held against their range.
    differs = max(low - row.ours, row.ours - high) > (_Z * error or _SLACK * abs(row.value))
    is_result = row.is_coefficient and (abs(t) > _Z or row.p == 0)
    if is_result and row.ours * row.value < 0:
        return "opposite sign" if abs(row.t_ours) > _Z else "opposite sign, not significant"
    if differs:
        return "higher" if row.ours > high else "lower"
    return WEAKER if is_result and abs(row.t_ours) <= _Z else AGREES


def _aligned(rows: pd.DataFrame) -> Iterator[str]:
    lines = [["", "term", "ours", "t", "published", "", ""]]
    for row, is_first in zip(rows.itertuples(), ~rows.row.duplicated(), strict=True):
        if math.isfinite(row.published_t):
            detail = f"t = {row.published_t:.1f}"
        elif math.isfinite(row.published_p):
            detail = f"p = {row.published_p:.3f}"
        else:
            detail = f"{row.published_low:.3f} to {row.published_high:.3f}" * math.isfinite(row.published_low)
        t = f"{row.t:.1f}" * math.isfinite(row.t)
        lines.append(
            [row.row * is_first, row.term, f"{row.ours:.3f}", t, f"{row.published:.3f}", detail, row.verdict]
        )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    used = [any(column[1:]) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(line, "<<>>><<", widths, strict=True))
        yield ("  " + "  ".join(cell for cell, shown in zip(cells, used, strict=True) if shown)).rstrip()
