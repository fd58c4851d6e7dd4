"""Brings back a store that wrong timestamps took into the future, where it would drop every real bar."""

import datetime as dt
import logging
import shlex
import time
from pathlib import Path

from consumers.engine.configuration import Configuration
from jumpwatch.running.local import open_monitor
from model_store.retention import drop_future
from model_store.storage.kept_bars import KeptBars
from model_store.storage.store import Store, read_checkpoint
from model_store.storage.tables import stored_dates
from stream.errors import StoreError
from stream.future import far_future

log = logging.getLogger(__name__)

MOST_WRONG_DAYS = 5  # more are a simulation, or a sign that the machine's clock is what is wrong


def turn_back(store: Store, config: Configuration, kept: KeptBars | None) -> None:
    """Call before a live run opens its monitor."""
    try:
        checkpoint = read_checkpoint(store.path)
    except StoreError:
        return  # the monitor meets it next, when people can be told
    if checkpoint is None or checkpoint["engine"]["tickers"]["minute"] <= far_future():
        return
    del checkpoint
    clear_tables(store.path)
    with open_monitor(store, config, [], kept=kept) as monitor:
        monitor.flush()
        clear_tables(store.path)  # of what the journal has added
        note = monitor.engine.turn_back(int(time.time()) // 60)
        monitor.commit()
    command = shlex.join(["jumpwatch", "replay", "--store", str(store.path), "--rebuild"])
    log.warning("%s To get back the bars that were dropped, if the store has kept them:\n  %s", note, command)


def clear_tables(store: Path) -> None:
    """Drop the rows that are dated far in the future."""
    limit = dt.date(1970, 1, 1) + dt.timedelta(minutes=far_future())
    wrong = [date for date in stored_dates(store) if date > limit]
    if len(wrong) > MOST_WRONG_DAYS:
        raise StoreError(
            f"The store {store} has days up to {wrong[-1]}, and this machine's date is {dt.date.today()}. "
            "Set the clock, or give a live feed another --store."
        )
    drop_future(store, limit, wrong[0] if wrong else dt.date.max)
