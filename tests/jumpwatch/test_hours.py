"""Trading outside a calendar's hours, from the flag to the tables."""

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from tests.markets import at, moved, walk
from tests.support import shared


def bars_at(days, spans, zone):
    """One ticker with a bar in every minute of these spans, given in hours from each day's midnight."""
    minutes = np.concatenate([np.arange(round(60 * start), round(60 * end)) for start, end in spans])
    times = pd.DatetimeIndex(days).repeat(len(minutes)) + pd.to_timedelta(np.tile(minutes, len(days)), "min")
    prices = walk("A", days=len(times) // 1440 + 1, calendar="24/7")[: len(times)]
    return prices.assign(timestamp=times.tz_localize(zone))


def test_a_night_session_and_three_breaks():
    zone, days = "Asia/Shanghai", pd.bdate_range("2024-03-05", periods=4)
    bars = bars_at(days, [(-3, 2.5), (9, 10.25), (10.5, 11.5), (13.5, 15)], zone)
    bars = moved(bars, "A", at("2024-03-08 01:02", zone), 1.03)
    in_a_break = bars[:1].assign(timestamp=at("2024-03-07 10:20", zone), close=bars.close.mean() * 1.01)
    hours = "21:00-02:30,09:00-10:15,10:30-11:30,13:30-15:00"
    tables = jumpwatch.replay(pd.concat([bars, in_a_break]), calendar="XSHG", hours=hours)
    assert tables.jumps.interval_end.tolist() == [at("2024-03-08 01:05", zone)]
    assert set(tables.daily.status) == {"ok"} and set(tables.daily.n_observed) == {111}
    closes = bars.close.to_numpy().reshape(4, -1)[:, 4::5]
    returns = np.diff(np.log(closes), prepend=np.log(bars.open[::555].to_numpy())[:, None])
    assert tables.daily.rv.tolist() == pytest.approx((returns**2).sum(axis=1))


def test_an_extra_day():
    zone = "Asia/Kolkata"
    bars = bars_at(["2026-01-30", "2026-02-01", "2026-02-02"], [(9.25, 15.5)], zone)
    bars = moved(bars, "A", at("2026-02-01 12:17", zone), 0.97)
    tables = jumpwatch.replay(bars, calendar="XBOM", trading_day="2026-02-01")
    assert len(tables.daily) == 3 and tables.jumps.interval_end.tolist() == [at("2026-02-01 12:20", zone)]


@pytest.mark.parametrize("cut", [0, 1171, 1172, 1173])
def test_the_closing_auction_counts_in_the_last_interval(tmp_path, cut):
    close = at("2024-03-06 16:00")
    bars = bars_at(pd.bdate_range("2024-03-04", periods=4), [(9.5, 16 + 1 / 60)], "America/New_York")
    bars = moved(bars, "A", close, 0.97)
    for part in (bars[:cut], bars[cut:])[not cut :]:
        tables = jumpwatch.replay(part, store=tmp_path, closing_auction=True)
    assert tables.jumps.interval_end.tolist() == [close] and set(tables.daily.n_returns) == {78}
    assert tables.daily.ret.tolist() == pytest.approx(
        np.log(bars.close[390::391].values / bars.open[::391].values)
    )


@pytest.mark.parametrize(
    ("name", "settings", "days", "jump"),
    [
        ("closing_auction", {"calendar": "XKRX", "closing_auction": True}, 2, "2025-03-05T06:30Z"),
        ("special_day", {"calendar": "XBOM", "trading_day": "2026-02-01"}, 3, "2026-02-01T06:50Z"),
        ("futures_hours_b3", {"calendar": "BVMF", "hours": "09:00-18:25"}, 2, "2025-06-11T12:35Z"),
    ],
)
def test_reported_faults(name, settings, days, jump):
    tables = jumpwatch.replay(shared(f"faults/{name}.csv"), **settings)
    assert len(tables.daily) == days and tables.jumps.interval_end.tolist() == [pd.Timestamp(jump)]
