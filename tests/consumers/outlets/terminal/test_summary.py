import io
from zoneinfo import ZoneInfo

from rich.console import Console

from consumers.engine.update import Update
from consumers.outlets.terminal.summary import Summary
from tests.model_store.measures import simulated, steps


def test_a_clipped_forecast_says_so_and_a_correlation_is_not_shown_as_a_volatility():
    frame = simulated(days=60)
    frame.loc[59, "rv"] *= 1e4
    *_, last = steps(frame, models=("har-correlation", "har"), window=30, refit_every=10)
    summary, out = Summary(ZoneInfo("UTC")), io.StringIO()
    summary.publish(Update(rows=last.rows))
    summary.show(Console(file=out, width=200), None)
    assert len(last.rows[0]) and "own, clipped" in out.getvalue()
