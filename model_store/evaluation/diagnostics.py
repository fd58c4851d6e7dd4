"""Says what is doubtful about a regression's terms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from model_store.har.design import Design
from model_store.har.least_squares import centre
from model_store.har.model import Model
from stream.support.arrays import Bools, Floats

_MOST_UNKNOWN = 0.05  # share of days
_COLLINEAR = 1e-10  # an eigenvalue of the terms' correlations


def never_varies(design: Design) -> Bools:
    """By term, without the constant."""
    means, centred = centre(design, design.valid.astype(float))
    largest = np.abs(centred).max(axis=(0, 2), where=design.valid[:, None], initial=0)
    return largest <= 1e-12 * np.abs(means).max(axis=0)


def diagnose(model: Model, design: Design) -> Iterator[str]:
    """Of a model that is fitted by least squares."""
    names, constant = np.array(model.term_names[1:]), never_varies(design)
    for name in names[constant]:
        yield f"the term {name} never varies, so it has no effect and no standard error"
    x = centre(design, design.valid.astype(float))[1].transpose(0, 2, 1)[design.valid][:, ~constant]
    if len(tied := names[~constant][_collinear(x)]):
        yield f"the terms {', '.join(tied)} repeat one another, so their coefficients mean nothing apart"
    if "jump_day" in names and design.x[:, model.term_names.index("jump_day")][design.valid].mean() > 0.5:
        yield "most days count as jump days, which suggests that they do not come from a jump test"
    if design.n_unknown > _MOST_UNKNOWN * design.valid.sum():
        yield (
            f"over {_MOST_UNKNOWN:.0%} of the days are left out, because a term or the target is null there, "
            "or is the logarithm of 0"
        )


def summarized(doubts: Iterable[tuple[str, str]]) -> Iterator[str]:
    """One sentence for each doubt, from pairs of a fit's name and its doubt."""
    fits = defaultdict(list)
    for name, doubt in doubts:
        fits[doubt].append(name)
    for doubt, names in fits.items():
        others = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        yield f"for {', '.join(names[:3])}{others}, {doubt}."


def _collinear(x: Floats) -> Bools:
    unit = x / np.linalg.norm(x, axis=0)
    values, vectors = np.linalg.eigh(unit.T @ unit)
    return (np.abs(vectors[:, values < _COLLINEAR]) > 1e-3).any(axis=1)
