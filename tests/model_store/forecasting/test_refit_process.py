"""A live run's refits, in a process of their own."""

import pytest

from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.shards import learner, refit_process
from model_store.forecasting.shards.jump_learner import JumpLearner
from model_store.forecasting.shards.learner import Learner
from model_store.settings import ForecastSettings
from stream.support.codec import pack
from tests.model_store.forecasting.test_exchange import SECTORS, ragged
from tests.model_store.measures import simulated, steps


def walked(frame, live, **settings):
    forecaster = Forecaster(ForecastSettings(window=40, refit_every=30, **settings), SECTORS, live=live)
    return [pack(step) for step in steps(frame, forecaster)]


@pytest.mark.parametrize(
    "settings", [{"models": ("auto", "har"), "panel": "sector"}, {"volatility_jumps": True}]
)
def test_no_fit_is_done_here_and_the_results_are_the_same(monkeypatch, settings):
    expected = walked(ragged(), False, **settings)
    monkeypatch.setattr(learner, "_LONG_FIT_CELLS", 100)  # a ticker or two at a time
    for kind in (Learner, JumpLearner):
        here = kind._fit_own

        def only_while_young(self, history, *rest, here=here):
            assert history.n_days.max() < 40
            return here(self, history, *rest)

        monkeypatch.setattr(kind, "_fit_own", only_while_young)
    assert walked(ragged(), True, **settings) == expected


def test_a_refit_outlives_its_process_and_the_process_ends_with_its_input(monkeypatch, caplog):
    frame, process = simulated(3, 130), refit_process._PROCESS
    monkeypatch.setattr(learner, "_LONG_FIT_CELLS", 100)
    expected = walked(frame, True)
    process._child.kill()
    assert walked(frame, True) == expected
    assert caplog.text.count("The process for refits failed") == 1
    process._child.stdin.close()
    assert process._child.wait(60) == 0
    process.end()
