"""What a run does at its start because it has positions."""

import datetime as dt
from pathlib import Path

import numpy as np

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.runners.local import LocalRunner
from consumers.signals.book.news import BookNews
from consumers.signals.book.risk import BookRisks
from consumers.signals.detector import Handoff
from model_store.covariance.stored import learn_from
from stream.errors import InputError
from stream.files.side_tables.positions import read_positions


def held_tickers(analysis: Analysis) -> list[str]:
    """Those held now or later, and the benchmark."""
    positions, today = read_positions(analysis.positions), dt.date.today()
    held = {*positions.on(today).symbol, *positions.symbol[positions.date > np.datetime64(today)]}
    # What is no ticker, such as a bond's description, is named as left out wherever a figure is shown.
    if not (tickers := sorted(symbol for symbol in held if symbol.split() == [symbol])):
        raise InputError(f"{analysis.positions} holds no ticker to watch. Name some with --watch.")
    return tickers + ([analysis.benchmark] if analysis.benchmark else [])


def start_books(monitor: LocalRunner, config: Configuration, store: Path) -> None:
    """A store that has run without positions learns its correlations from the days that it still has."""
    forecasts = monitor.engine.forecasts
    if config.analysis.positions is None or monitor.is_new or forecasts.detectors[BookRisks.name].covariance:
        return
    model, covariance = learn_from(store, config.sectors)
    if covariance is not None:
        for update in forecasts.take(
            [Handoff.of(BookRisks.name, BookNews(learned=(model.state(), covariance)))]
        ):
            monitor.publish(update)
