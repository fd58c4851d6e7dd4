"""The core measures against R's highfrequency, and their handling of short and odd input."""

import numpy as np
import pandas as pd
import pytest

from consumers.statistics.measures.quarticity import (
    quadpower_quarticity,
    realized_quarticity,
    tripower_quarticity,
)
from consumers.statistics.measures.variance import (
    bipower_variation,
    med_rv,
    min_rv,
    realized_variance,
    semivariances,
    signed_jump_variation,
)
from stream.errors import InputError
from tests.support import shared

REFERENCE = {
    "rRVar": realized_variance,
    "rBPCov": lambda r: bipower_variation(r) * 77 / 78,  # highfrequency leaves out m/(m-1)
    "rMedRVar": med_rv,
    "rMinRVar": min_rv,
    "rSVar_down": lambda r: semivariances(r).rs_neg,
    "rSVar_up": lambda r: semivariances(r).rs_pos,
    "rTPQuar": tripower_quarticity,
    "rQPVar": quadpower_quarticity,
}
FEWEST = {
    realized_variance: 1,
    realized_quarticity: 1,
    signed_jump_variation: 1,
    bipower_variation: 2,
    min_rv: 2,
    med_rv: 3,
    tripower_quarticity: 3,
    quadpower_quarticity: 4,
}


@pytest.mark.parametrize("column", REFERENCE)
def test_matches_highfrequency(column):
    returns = pd.read_csv(shared("reference/returns.csv"), index_col="case")
    expected = pd.read_csv(shared("reference/highfrequency.csv"), index_col="case")[column]
    np.testing.assert_allclose(REFERENCE[column](returns), expected[returns.index], rtol=1e-10)


def test_skip_pairs_distant_returns():
    assert bipower_variation([1, -2, 3, 4], skip=1) == pytest.approx(np.pi / 2 * 4 / 2 * (3 + 8))
    assert quadpower_quarticity([1, 9, 2, 9, 3, 9, -4], skip=1) == pytest.approx(49 * np.pi**2 / 4 * 24)


@pytest.mark.parametrize(("measure", "fewest"), FEWEST.items())
def test_too_few_returns_give_nan(measure, fewest):
    assert np.isnan(measure([0.01] * (fewest - 1)))
    assert np.isnan(measure(np.ones((3, fewest - 1)))).tolist() == [True] * 3
    assert measure(pd.Series([0.01] * fewest)) > 0


@pytest.mark.parametrize("measure", FEWEST)
def test_a_row_gives_the_same_bits_alone_and_in_any_layout(measure):
    returns = np.random.default_rng(0).normal(size=(9, 78))
    alone = [measure(row) for row in returns]
    assert measure(returns).tolist() == measure(np.asfortranarray(returns)).tolist() == alone


@pytest.mark.parametrize("returns", [0.01, ["a"], [[1, 2], [3]]])
def test_what_is_no_array_of_returns_is_refused(returns):
    with pytest.raises(InputError):
        realized_variance(returns)
