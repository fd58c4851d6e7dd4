"""Splits a day's realized variance by its jump test."""

import numpy as np

from consumers.statistics.measures.variance import bipower_variation
from model_store.daily.derived import split
from stream.support.arrays import Bools, Floats


def split_by_test(
    rv: Floats, returns: Floats, p_value: Floats, usable: Bools, alpha: float
) -> dict[str, Floats]:
    """With skip-one bipower, as in the test. A flat day has nothing to split."""
    jumped, bipower = p_value < alpha, rv.copy()
    bipower[jumped] = bipower_variation(returns[jumped], skip=1)
    verdict = {"bns_p": p_value, "bns_jump": np.where(np.isnan(p_value), np.nan, jumped)}
    return verdict | split(rv, bipower, np.where(usable | jumped, jumped, np.nan))
