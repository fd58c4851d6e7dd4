"""Keeps an eye on a live monitor from a thread of its own, which goes on when the engine is stuck."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread
from typing import TYPE_CHECKING

from consumers.engine.configuration import Configuration
from consumers.outlets.health.watch import Watch
from consumers.outlets.messages.notice import Notice
from consumers.outlets.messages.settings import AlertSettings
from jumpwatch.running.outlets import alert_outlets
from stream.errors import JumpwatchError, StoreError

if TYPE_CHECKING:
    from consumers.outlets.messages.outlet import Alerts
    from consumers.outlets.server.outlet import Desk

log = logging.getLogger(__name__)

LOOK_SECONDS = 1.0


class Messenger:
    """Uses the run's delivery while there is one. Before and after, and on a full disk, it makes its own."""

    def __init__(self, settings: AlertSettings, config: Configuration, store: Path, link: str) -> None:
        self._settings, self._config, self._store, self._link = settings, config, store, link
        self._delivery: Sequence[Alerts] = ()

    @contextmanager
    def through(self, delivery: Sequence["Alerts"]) -> Iterator[None]:
        self._delivery = delivery
        try:
            yield
        finally:
            self._delivery = ()

    def tell(self, notice: Notice) -> None:
        if not self._settings.alert_health:
            return
        try:
            if delivery := self._delivery:
                delivery[0].announce(notice)
            else:
                self._deliver(notice, self._store)
        except StoreError:
            with TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None) as folder:
                self._deliver(notice, Path(folder))

    def _deliver(self, notice: Notice, folder: Path) -> None:
        with alert_outlets(self._settings, self._config, folder, link=self._link, mode="live") as delivery:
            for alerts in delivery:
                alerts.announce(notice)


_MEMORY = Path("/dev/shm")  # the temporary folder is often on the disk that is full


@contextmanager
def watched(
    desk: "Desk", settings: AlertSettings, config: Configuration, store: Path, link: str | None, stop: Event
) -> Iterator[Messenger]:
    """An error that passes through is told to people. A replay or a simulation is not watched."""
    messenger = Messenger(settings, config, store, link or desk.url)
    if desk.mode != "live":
        yield messenger
        return
    watch, ended = Watch(desk.health, store, messenger.tell), Event()

    def keep_looking() -> None:
        while not ended.wait(LOOK_SECONDS):
            with _logging_failure():
                watch.look()

    thread = Thread(target=keep_looking, name="health", daemon=True)
    thread.start()
    failure: Exception | None = None
    try:
        yield messenger
    except Exception as error:
        failure = error
        raise
    finally:
        ended.set()
        thread.join()
        with _logging_failure():
            if failure is not None:
                # Another library's words may hold an address, and so a secret.
                is_ours = isinstance(failure, JumpwatchError)
                watch.failed(str(failure) if is_ours else f"{type(failure).__name__}: see its log.")
            elif stop.is_set():
                watch.stopped()


@contextmanager
def _logging_failure() -> Iterator[None]:
    try:
        yield
    except (JumpwatchError, OSError) as error:
        log.error("Cannot tell people of the monitor's health: %s", error)
