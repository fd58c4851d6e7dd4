"""Finds tickers whose residuals move together, such as two share classes, which no broad factor shows."""

import numpy as np

from stream.support.arrays import Floats, Ints

SEARCHED = 1024  # tickers a day, in turn, which keeps the cost linear
CLOSE = 0.6  # the least correlation of residuals that makes two tickers relatives
_BLOCK = 128


def closest(residuals: Floats, day: int) -> tuple[Ints, Ints, Floats]:
    """Those of the tickers whose turn it is that have a close relative today, with it and the correlation."""
    length = np.linalg.norm(residuals, axis=1, keepdims=True)
    unit = (residuals / np.maximum(length, 1e-6)).astype(np.float32)
    turns = -(-len(unit) // SEARCHED)
    rows = np.arange(day % turns, len(unit), turns)
    partners = np.empty(len(rows), np.int64)
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        products = unit[block] @ unit.T
        products[np.arange(len(block)), block] = -1
        partners[start : start + _BLOCK] = products.argmax(axis=1)
    correlation = np.einsum("ij,ij->i", unit[rows], unit[partners]).astype(float)
    found = (correlation > CLOSE) & (partners != rows)
    return rows[found], partners[found], correlation[found]


def families(partner: Ints, correlation: Floats) -> tuple[Ints, Floats]:
    """A label that linked tickers share, and each ticker's strongest link. A partner of -1 is none.

    >>> families(np.array([-1, 3, -1, -1]), np.array([0, 0.9, 0, 0]))
    (array([0, 1, 2, 1]), array([0. , 0.9, 0. , 0.9]))
    """
    rows = np.flatnonzero((partner >= 0) & (correlation > CLOSE))
    label, strength, partners = np.arange(len(partner)), np.zeros(len(partner)), partner[rows]
    for side in (rows, partners):
        np.maximum.at(strength, side, correlation[rows])
    while (label[rows] != label[partners]).any():
        lower = np.minimum(label[rows], label[partners])
        for side in (rows, partners):
            np.minimum.at(label, side, lower)
    return label, strength
