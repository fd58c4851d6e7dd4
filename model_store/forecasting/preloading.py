"""Takes a file's days as history, and learns from them what closing them one by one would have."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from model_store.daily.alignment import find
from model_store.daily.measures import Daily, as_ordinary_day
from model_store.risk.agenda import Agenda
from model_store.risk.close_to_close import CloseToClose, Returns
from model_store.risk.effects import Group, grouped
from model_store.risk.value_at_risk import Tails


def learn_close_to_close(
    daily: Daily, close_to_close: CloseToClose, agenda: Agenda, targets: Collection[str] = ()
) -> tuple[Daily, Tails]:
    """Gives the days with their events taken out, and the tails of returns around a rough forecast."""
    tickers, tails, sound = len(daily.symbols), Tails(), daily.sound
    close_to_close.regroup(np.full(tickers, -1))
    factors = np.ones((2, len(daily.dates))) if len(agenda.schedule) else None
    events: list[Group] = []
    for date, rows, share in daily.by_day():
        columns = {name: values[rows] for name, values in daily.columns.items()}
        today = Returns.of(columns, np.where(sound[rows], columns["rv"], np.nan), daily.codes[rows], tickers)
        round_the_clock = agenda.round_the_clock(date)
        outlook = close_to_close.outlook([(date, share)], events, round_the_clock)
        standardized = today.unselected / np.sqrt(close_to_close.rough_variance(date, outlook))
        tails.add(standardized[np.isfinite(standardized)])
        events = grouped(agenda.around(date, 1), lambda symbols: find(symbols, daily.symbols))
        found = close_to_close.observe(date, share, today, events, round_the_clock)
        if factors is not None:
            factors[:, rows] = found[:, daily.codes[rows]]
    return (
        daily if factors is None else replace(daily, columns=as_ordinary_day(daily.columns, factors, targets))
    ), tails
