"""Two plain searches over positive constants. Both are deterministic, and say what each constant is worth."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

Constants = Any  # a NamedTuple of floats


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def minimize(
    loss: Callable[[Constants], float],
    start: Constants,
    limits: Mapping[str, tuple[float, float]],
    steps: Sequence[float] = (2.0, 1.4, 1.15),
    least_gain: float = 1e-3,
) -> Constants:
    """Multiply or divide one constant at a time by each step, while that gains more than `least_gain`."""
    best, lowest = start, loss(start)
    for step in steps:
        for name, (least, most) in limits.items():
            for factor in (step, 1 / step):
                moved = False
                while least <= (value := rounded(getattr(best, name) * factor)) <= most:
                    if not (found := loss(trial := best._replace(**{name: value}))) < lowest - least_gain:
                        break
                    best, lowest, moved = trial, found, True
                if moved:
                    break
    print(f"loss {lowest:.4f}", flush=True)
    for name, (least, _) in limits.items():
        without = f"; {loss(best._replace(**{name: 0.0})) - lowest:+.4f} without it" if least == 0 else ""
        print(f"  {name} = {getattr(best, name):g}{without}", flush=True)
    return best


def solve(
    excess: Callable[[Constants], Mapping[str, float]],
    start: Constants,
    limits: Mapping[str, tuple[float, float]],
) -> Constants:
    """Bisect several constants at once. `excess` is positive for each one that is too small."""
    bounds = dict(limits)

    def middle() -> Constants:
        return start._replace(
            **{name: rounded(math.sqrt(low * high)) for name, (low, high) in bounds.items()}
        )

    for _ in range(7):
        trial = middle()
        for name, value in excess(trial).items():
            low, high = bounds[name]
            bounds[name] = (getattr(trial, name), high) if value > 0 else (low, getattr(trial, name))
    for name in limits:
        print(f"  {name} = {getattr(middle(), name):g}", flush=True)
    return middle()
