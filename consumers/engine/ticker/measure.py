"""The measures that the ticker stage reports: running through the day, and the `daily` row."""

import numpy as np

from consumers.statistics.measures.quarticity import realized_quarticity, tripower_quarticity
from consumers.statistics.measures.variance import (
    bipower_variation,
    med_rv,
    min_rv,
    realized_variance,
    semivariances,
)
from consumers.statistics.time_of_day import day_share
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, Strings

THIN_BELOW = 0.77  # share of intervals with a bar

_STATUS = np.array(["thin", "ok"], object)


def variation(returns: Floats) -> dict[str, Floats]:
    """The measures that also run through the day."""
    rs_pos, rs_neg = semivariances(returns)
    return {
        "rv": realized_variance(returns),
        "bpv": bipower_variation(returns),
        "rs_pos": rs_pos,
        "rs_neg": rs_neg,
        "signed_jump": rs_pos - rs_neg,
    }


def daily_columns(
    session: Session, symbols: Strings, returns: Floats, n_observed: Ints, usable: Bools
) -> dict[str, Array]:
    """`returns` are on the full grid: zero where the last price was carried forward."""
    rows, intervals = returns.shape
    return variation(returns) | {
        "symbol": symbols,
        "date": np.full(rows, session.date, "datetime64[D]"),
        "status": _STATUS[usable.view(np.int8)],
        "n_returns": np.full(rows, intervals),
        "ret": returns.sum(axis=1),
        "medrv": med_rv(returns),
        "minrv": min_rv(returns),
        "rq": realized_quarticity(returns),
        "tpq": tripower_quarticity(returns),
        "n_observed": n_observed,
        "day_share": np.full(rows, day_share(session)),
        "late_rv": realized_variance(returns[:, -max(intervals // 6, 1) :]),
    }
