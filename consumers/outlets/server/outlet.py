"""The outlet that serves HTTP: metrics, health, the API and the dashboard."""

import datetime as dt
import logging
import socket
import threading
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

import pyarrow as pa
import uvicorn

from consumers.engine.update import Update
from consumers.outlets.alerts.events import kinds_in_order
from consumers.outlets.read_model.clock import Clock, Mode
from consumers.outlets.read_model.days import CHART_FOLDERS
from consumers.outlets.server.app import build_app
from consumers.outlets.server.settings import ServeSettings
from consumers.outlets.server.state import DeskState
from consumers.signals.registry import SIGNALS, TABLES
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.errors import InputError
from stream.events import Kind, to_table
from stream.feeds.status import FeedStatus
from stream.files.side_tables.watched import Watched

_SPARE_CONNECTIONS = 200  # beside the streams
_UNREAD_MILLISECONDS = 60_000


class Desk:
    def __init__(
        self,
        settings: ServeSettings,
        calendar: Calendar,
        store: Path,
        sectors: Mapping[str, str],
        *,
        mode: Mode = "live",
        speed: float = 1.0,
        dashboard: bool = True,
        schedule: Watched[Schedule] | None = None,
    ) -> None:
        """Without `dashboard`, only /metrics and the health routes are served, and no store is read."""
        clock = Clock(calendar, mode, speed, settings.stale_feed_seconds)
        self._settings = settings
        self._state = DeskState(settings, clock, store if dashboard else None, sectors, schedule)
        settings.read_token()  # a bad one stops the run before the port is taken
        self._thread: threading.Thread | None = None
        self._stamps: dict[str, Hashable] = {}  # of the store's folders, as last read
        self.mode = mode
        self.health = self._state.health
        self.registry = self._state.registry
        self.url = _url(settings.host, settings.port)

    def start(self) -> None:
        listener = _listen(self._settings.host, self._settings.port)
        self.url = _url(self._settings.host, listener.getsockname()[1])
        state = self._state
        try:
            stored = self._changed_tables()
        except BaseException:
            listener.close()
            raise
        state.read_model.load({kind: table for kind, table in stored.items() if len(table)}, [])
        # A client that comes back after a restart can then still catch up on the alerts.
        state.log.append(state.log.news({k: stored[k] for k in stored if k in SIGNALS})[0])
        config = uvicorn.Config(
            build_app(state),
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=1,
            limit_concurrency=3 * self._settings.max_clients + _SPARE_CONNECTIONS,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="desk", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if self._thread:
            # Cutting off a client that does not read is no error, but uvicorn reports it as one.
            server_log = logging.getLogger("uvicorn.error")
            server_log.disabled = self._state.stopping = self._server.should_exit = True
            self._thread.join(3)
            server_log.disabled = False
            self._thread = None

    def publish(self, update: Update) -> None:
        state, kinds = self._state, {part.kind for part in update.rows if len(part)}
        tables, alerts = state.log.news(
            {kind: to_table(kind, update.rows) for kind in kinds_in_order() if kind in kinds} if kinds else {}
        )
        tables = {kind: table for kind, table in tables.items() if len(table)}
        self.health.publish(update)
        state.read_model.apply(update, tables, alerts)
        if state.store and not update.restored:  # second, so that whoever hears of an event can look it up
            state.log.append(tables)

    def reload(self) -> dt.date | None:
        """Show what another process has written to the store since. Gives its last closed day."""
        state, before = self._state, self._stamps
        tables = self._changed_tables()
        if self._stamps != before:
            added, alerts = state.log.news(state.read_model.unknown(tables))
            state.read_model.load(tables, alerts)
            state.log.append(added)
        return next(reversed(state.days.closed_dates()), None)

    def _changed_tables(self) -> dict[Kind, pa.Table]:
        days = self._state.days
        stamps = {
            name: days.stamp(name) for name in (*(table.name for table in TABLES.values()), *CHART_FOLDERS)
        }
        changed = {name for name in stamps if stamps[name] != self._stamps.get(name)}
        tables = days.latest_stored(kind for kind in kinds_in_order() if TABLES[kind].name in changed)
        self._stamps = stamps
        return tables

    def set_ready(self, part: str, problem: str | None) -> None:
        """/readyz passes once some part has reported, and while none has a problem."""
        self.health.set_ready(part, problem)

    def set_feed(self, status: FeedStatus) -> None:
        """How the connection to a vendor stands. A feed that is not live fails /readyz."""
        self.health.set_connection(status)
        self.set_ready("feed", None if status.state == "live" else status.detail or status.state)

    def forget(self, symbols: Iterable[str]) -> None:
        """Drop these tickers' series, because their partition has moved away."""
        self._state.read_model.forget(symbols)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"Cannot serve on {host} port {port}: {cause}. Choose another --host or --port; "
            "--port 0 picks a free one."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit these
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # a client that reads nothing must not keep its place for ever
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNREAD_MILLISECONDS)
    return listener


def _url(host: str, port: int) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
