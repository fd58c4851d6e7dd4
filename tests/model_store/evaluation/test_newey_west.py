import subprocess
import sys

import numpy as np
import pytest

from model_store.evaluation.newey_west import regress


@pytest.mark.parametrize("lags", [0, 4, 10**9])
def test_the_errors_are_the_sandwich_written_out(lags):
    rng = np.random.default_rng(0)
    dates, weights = rng.permutation(np.arange(120) // 3), rng.uniform(0.5, 2, 120)
    x = np.column_stack([np.ones(120), rng.normal(size=120)])
    y = x @ [1, 2] + rng.normal(size=40)[dates] + rng.normal(size=120)
    bread = np.linalg.inv(x.T * weights @ x)
    slopes = bread @ (x.T * weights @ y)
    scores = x * (weights * (y - x @ slopes))[:, None]
    bartlett = np.maximum(1 - np.abs(dates[:, None] - dates) / (lags + 1), 0)
    found = regress(y, np.column_stack([x * [1, 1e-18], np.zeros(120)]), 7 * dates, lags, weights)
    assert found.coefficients * [1, 1e-18, 1] == pytest.approx([*slopes, 0])
    expected = np.diag(bread @ scores.T @ bartlett @ scores @ bread)
    assert np.diag(found.covariance) * [1, 1e-36, 1] == pytest.approx([*expected, 0], rel=1e-4)


def test_statsmodels_is_imported_only_on_use():
    code = "import sys, jumpwatch; jumpwatch.fit, jumpwatch.Monitor; sys.exit('statsmodels' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
