import numpy as np
import pytest

import jumpwatch
from stream.errors import InputError


@pytest.fixture(scope="module", params=["adaptive", "textbook"])
def tables(request):
    """Two of the three banks jump together on the third day, and at different times on the fourth."""
    bars = jumpwatch.simulate(5, 4, 2, jump_rate=0, cojump_rate=0, sector_cojump_rate=0, opening=0).bars
    a, b, c, alone, _ = sorted(set(bars.symbol))
    for symbol, time in ((a, "06 17:02"), (b, "06 17:02"), (a, "07 16:02"), (b, "07 18:02")):
        later = (bars.symbol == symbol) & (bars.timestamp >= f"2025-01-{time}Z")
        bars.loc[later, ["open", "high", "low", "close"]] *= 0.97
    sectors = {a: "banks", b: "banks", c: "banks", alone: "mines"}
    return jumpwatch.replay(bars, sectors=sectors, preset=request.param)


def test_a_small_sector_cojumps_when_two_of_its_tickers_jump_at_once(tables):
    found = tables.daily.pivot(index="date", columns="symbol", values="cojump_sector").to_numpy()
    assert found[2, :2] == pytest.approx(np.log(0.97), abs=0.008) and found[2, 2] != 0
    assert (found[[0, 1, 3], :3] == 0).all()


def test_what_was_not_tested_is_null(tables):
    daily = tables.daily
    assert daily.cojump_market.isna().all()
    assert daily.groupby("symbol").cojump_sector.count().tolist() == [4, 4, 4, 0, 0]
    with pytest.raises(InputError, match="har-cojump needs the column cojump_market"):
        jumpwatch.fit(tables, "har-cojump")
