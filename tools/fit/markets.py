"""Simulated markets to fit on. Their shapes and parameters are drawn at random."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from jumpwatch.calibration.scenarios import MINUTES, Scenario
from stream.support.arrays import Floats


def training_scenarios(seed: int, purpose: str) -> Iterator[Scenario]:
    rng = np.random.default_rng([seed, *purpose.encode()])
    for number in count():
        height, half_life, close, dip = rng.uniform((0, 4, 0, 0), (5, 30, 1.3, 0.3))
        bump, at = rng.uniform(0, 0.5) * (number % 4 == 1), rng.uniform(30, 330)

        def shape(t: Floats, p: tuple[float, ...] = (height, half_life, close, dip, bump, at)) -> Floats:
            ends = p[0] / (1 + t / p[1]) + p[2] / (1 + (MINUTES - t) / 8)
            return 1 + ends - p[3] * np.sin(np.pi * t / MINUTES) + p[4] / (1 + ((t - p[5]) / 10) ** 2)

        yield Scenario(
            f"{purpose} {number}",
            shape,
            across_days=rng.uniform(0.2, 0.55),
            persistence=rng.uniform(0.55, 0.98),
            within_day=rng.uniform(0.1, 0.32),
            half_life_minutes=np.exp(rng.uniform(np.log(30), np.log(240))),
            shared=rng.uniform(0.05, 0.9),
            correlation=rng.uniform(0.15, 0.45),
            factor_swings=rng.uniform(0, 0.1) * (number % 3 == 2),
            prices=(3.0, 25.0) if number % 5 == 0 else (15.0, 400.0),
            ranges=number % 2 == 0,
        )
