"""Compiles the engine's kernels into Numba's cache, so that no run has to. `make install` calls it."""

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from stream.bars import Reading
from stream.kafka.batches import Batch
from stream.simulator.market import simulate_days
from stream.simulator.settings import MarketSettings


def warm_up() -> None:
    run_engine(Analysis())
    run_engine(Analysis(preset="textbook"))
    Batch(b"", 0, 0, 0, False).messages(0)


def run_engine(analysis: Analysis) -> None:
    """Long enough for a first fit."""
    config = Configuration(analysis)
    engine = Engine(config)
    for day in simulate_days(MarketSettings(tickers=20, days=12, cojump_rate=1), config.calendar):
        list(engine.feed(Reading(day.bars)))
        engine.recap()
    list(engine.finish())


if __name__ == "__main__":
    warm_up()
