"""Takes a file's days as history, and learns from them what closing them one by one would have."""

from dataclasses import replace

import numpy as np

from model_store.daily.alignment import find
from model_store.daily.measures import Daily, as_ordinary_day
from model_store.whole_day.agenda import Agenda
from model_store.whole_day.effects import Group, grouped
from model_store.whole_day.risk import Tails
from model_store.whole_day.whole_day import Returns, WholeDay


def learn_whole_days(daily: Daily, whole_day: WholeDay, agenda: Agenda) -> tuple[Daily, Tails]:
    """Gives the days with their events taken out, and the tails of returns around a rough forecast."""
    tickers, tails, sound = len(daily.symbols), Tails(), daily.sound
    whole_day.regroup(np.full(tickers, -1))
    factors = np.ones((2, len(daily.dates))) if len(agenda.schedule) else None
    events: list[Group] = []
    for date, rows, share in daily.by_day():
        columns = {name: values[rows] for name, values in daily.columns.items()}
        today = Returns.of(columns, np.where(sound[rows], columns["rv"], np.nan), daily.codes[rows], tickers)
        round_the_clock = agenda.round_the_clock(date)
        outlook = whole_day.outlook([(date, share)], events, round_the_clock)
        standardized = today.close_to_close / np.sqrt(whole_day.rough_variance(date, outlook))
        tails.add(standardized[np.isfinite(standardized)])
        events = grouped(agenda.around(date, 1), lambda symbols: find(symbols, daily.symbols))
        found = whole_day.observe(date, share, today, events, round_the_clock)
        if factors is not None:
            factors[:, rows] = found[:, daily.codes[rows]]
    return (
        daily if factors is None else replace(daily, columns=as_ordinary_day(daily.columns, factors))
    ), tails
