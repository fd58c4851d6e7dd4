"""The minutes that the charts draw, against pandas."""

import numpy as np
import pandas as pd
import pytest

from consumers.outlets.read_model.grid import Grid
from stream.calendars.calendar import Calendar
from stream.intraday import Minutes

SESSION = Calendar("XSHG").session_from(29_000_000)  # with a lunch break
SYMBOLS = np.array(list("ABCDEFG"), object)


@pytest.fixture(scope="module")
def prices():
    """Every ticker opens at 100. A fifth of the bars are missing, and G starts late."""
    random = np.random.default_rng(0)
    prices = 100 * np.exp(random.normal(0, 1e-3, (SESSION.n_minutes, len(SYMBOLS))).cumsum(axis=0))
    prices[random.random(prices.shape) < 0.2] = prices[:30, -1] = np.nan
    return pd.DataFrame(prices, columns=SYMBOLS)


def block(prices, start, stop, columns=slice(None)):
    returns = np.log(prices / prices.ffill().shift().fillna(100))
    price, ret = (frame.to_numpy(np.float32)[start:stop, columns] for frame in (prices, returns))
    return Minutes(SESSION, start, SYMBOLS[columns], price, ret, np.full_like(ret, 0.004), ret)


@pytest.mark.parametrize("length", [1, 7, 240])
def test_any_blocks_and_their_repeats_give_the_same_day(prices, length):
    grid = Grid(SESSION, by_minute=True)
    for start in range(0, SESSION.n_minutes, length):
        for columns in (slice(3, None), slice(0, 3), slice(2, 5)):
            grid.add(block(prices, start, start + length, columns))
        with grid.reading():
            pass
    grid.add(block(prices, 0, 100))
    with grid.reading():
        path, late = grid.path(), grid.of("G")
    assert path[1:] == pytest.approx(np.log(prices.ffill().fillna(100) / 100).mean(axis=1), abs=1e-6)
    first = prices.G.first_valid_index()
    assert late["price"][first:] == pytest.approx([100, *prices.G[first:]], nan_ok=True)
    assert np.nanmax(late["band"]) == pytest.approx(0.004, rel=1e-3)
    assert grid.of("NOBODY") is None
