"""Opens a local store and drives a monitor on it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from consumers.engine.configuration import Configuration
from consumers.engine.update import Outlet
from model_store.storage.store import Store
from stream.bars import Reading
from stream.clock import LiveClock
from stream.errors import InputError

if TYPE_CHECKING:
    from consumers.outlets.terminal.summary import Summary
    from consumers.runners.local import Monitor


@contextmanager
def open_store(path: Path, config: Configuration) -> Iterator[tuple[Store, Configuration]]:
    """The store, and the configuration completed with the sectors and closures that it remembers."""
    store = Store(path, config.info())
    try:
        yield store, config.completed_from(store.info)
    finally:
        store.close()


@contextmanager
def open_monitor(
    store: Store,
    config: Configuration,
    outlets: Sequence[Outlet],
    history: Path | None = None,
    *,
    journaled: bool = False,
    live: bool = False,
) -> Iterator["Monitor"]:
    from consumers.runners.local import Monitor

    monitor = Monitor(store, config, outlets, journaled=journaled, live=live)
    try:
        if history is not None and monitor.is_new:
            monitor.publish(config.warm_start(monitor.engine.market, history))
            monitor.commit()
        monitor.recover()
        yield monitor
    finally:
        monitor.close()


def drive(
    monitor: "Monitor",
    inputs: Iterable[Reading | float | None],
    summary: "Summary",
    stop: Event,
    clock: LiveClock | None = None,
) -> None:
    """Feed bars and ticks; None means quiet. If `stop` is set, their end is not the input's."""
    try:
        for item in inputs:
            entry = clock.now() if item is None and clock is not None else item
            if entry is not None:
                monitor.take(entry)
            if clock is not None:
                clock.observe(monitor.engine.tickers.minute)
            monitor.rest(quiet=item is None)
    except InputError:
        # What came before the unreadable part stays, and the next run goes on from it.
        if summary.bars["used"]:
            monitor.commit()
        raise
    if stop.is_set():
        monitor.commit()
        return
    # A misread first try leaves a new store open to other flags. A few bars may all still be at the gate.
    if (
        monitor.is_new
        and summary.nearly_all_set_aside
        and (summary.bars or not monitor.engine.tickers.is_holding)
    ):
        monitor.abandon()
    else:
        monitor.finish()
    if summary.nearly_all_set_aside:
        reason = "".join(
            f" The commonest reason for rejection: {r}." for r, _ in summary.reasons.most_common(1)
        )
        raise InputError(
            f"Nearly every bar was set aside: {summary.bar_counts()}.{reason} "
            "Check --calendar, --tz and --bar-label; `jumpwatch bars FILE` shows the bars as understood."
        )
