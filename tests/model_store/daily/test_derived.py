import numpy as np
import pandas as pd
import pytest

import jumpwatch
from model_store.daily.measures import read_daily
from model_store.settings import ForecastSettings
from stream.errors import InputError
from tests.model_store.measures import simulated


def coefficients(frame, models, **settings):
    return pd.concat([estimate.coefficients for estimate in jumpwatch.fit(frame, models, **settings)])


def test_chosen_measures_take_the_place_of_the_usual_ones_in_every_term():
    usual, other = simulated(), simulated(seed=1)
    jumps = (usual.jump_variation > 0) * (other.rv - other.bpv).clip(lower=0)
    renamed = usual.assign(rv=other.rv, bpv=other.bpv, rs_neg=other.rs_neg, jump_variation=jumps)
    renamed["jump_day"] = usual.jump_variation > 0
    both = usual.assign(subsampled_rv=other.rv, average_bipower=other.bpv, subsampled_rs_neg=other.rs_neg)
    models = ["auto", "log-har-cj", "har-rs", "har-sj", "har-jump"]
    chosen = coefficients(both, models, measure=["Subsampled-RV", "bpv=average_bipower"])
    pd.testing.assert_frame_equal(chosen, coefficients(renamed, models))
    with pytest.raises(InputError, match=r"har-sj needs the column subsampled_rs_neg, which"):
        jumpwatch.fit(both.drop(columns="subsampled_rs_neg"), "har-sj", measure="subsampled_rv")


def test_the_measure_may_be_all_that_a_file_has():
    frame = simulated()[["date", "rv"]]
    (estimate,) = jumpwatch.fit(frame.rename(columns={"rv": "rk"}), measure="rk")
    pd.testing.assert_frame_equal(estimate.coefficients, coefficients(frame, "har"))
    assert estimate.target == "rk"
    with pytest.raises(InputError, match="--measure needs the column medrv"):
        jumpwatch.fit(frame, measure={"bpv": "medrv"})


@pytest.mark.parametrize(
    ("measures", "message"),
    [(["ret"], "another kind"), (["volume=rv"], "COLUMN is one of"), (["medrv", "minrv"], "Keep one")],
)
def test_a_bad_measure_is_named(measures, message):
    with pytest.raises(InputError, match=message):
        ForecastSettings(measures=measures)


def test_a_files_split_follows_its_test_and_that_tests_bipower():
    frame = simulated().drop(columns="jump_variation")
    jumped = frame.index % 10 == 0
    frame = frame.assign(bpv=frame.rv * 0.97, skip_bipower=frame.rv * np.where(jumped, 0.5, 0.95))
    expected = np.where(jumped, frame.rv / 2, 0)
    for told in ({"bns_p": np.where(jumped, 0.001, 0.3)}, {"bns_jump": np.where(jumped, "TRUE", "false")}):
        columns = read_daily(frame.assign(**told)).columns
        assert columns["jump_variation"] == pytest.approx(expected)
        assert (columns["jump_day"] == jumped).all()
    tested = coefficients(frame.assign(bns_jump=None, n_returns=78, rq=frame.rv**2 / 4), "har-cj")
    pd.testing.assert_frame_equal(tested, coefficients(frame.assign(jump_variation=expected), "har-cj"))
