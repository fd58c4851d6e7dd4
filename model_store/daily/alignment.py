"""Lines up arrays that have a row per ticker."""

import numpy as np

from stream.support.arrays import Array, Ints, Strings, grown


def find(symbols: Strings, among: Strings) -> Ints:
    """The position of each symbol in `among`, or −1."""
    if len(symbols) == len(among) and (symbols == among).all():
        return np.arange(len(symbols))
    positions = dict(zip(among.tolist(), range(len(among)), strict=True))
    return np.array([positions.get(symbol, -1) for symbol in symbols.tolist()], np.int64)


def moved(values: Array, former: Ints, blank: float) -> Array:
    """`values` at the positions that `find` gave, with `blank` where it found none."""
    return grown(values, len(values) + 1, blank)[former]
