"""What the tests of the outlets share: made-up events, a receiver, and a simulated market on a desk."""

import json
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from consumers.engine.configuration import REMEMBERED, Configuration
from consumers.engine.update import Update
from consumers.outlets.server.outlet import Desk
from consumers.outlets.server.settings import ServeSettings
from consumers.runners.local import LocalRunner
from model_store.storage.store import Store
from stream.bars import Reading
from stream.calendars.calendar import Calendar
from stream.events import Rows
from stream.simulator.market import simulate_days
from stream.simulator.names import sectors
from stream.simulator.settings import MarketSettings

HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "<!channel>", 'A"B\\C', "株&co"]
WHEN = "2025-02-03T15:25:00Z"


def one_row(kind, event):
    def column(name, value):
        if name in ("date", "interval_end"):
            return np.array([value.removesuffix("Z")], "datetime64[D]" if name == "date" else "datetime64[m]")
        if isinstance(value, str | list):
            return np.fromiter([value], object)
        return np.array([value], float if value is None else None)

    return Rows(kind, {name: column(name, value) for name, value in event.items()})


def jump(symbol="AAPL", when=WHEN, ret=0.0123, **columns):
    event = {"symbol": symbol, "interval_end": when, "ret": ret, "z": 7.5 * np.sign(ret), "p_value": 1e-6}
    event |= {"severity": "high", "date": when[:10], "price": 101.5, "suspect": False}
    return one_row("jump", event | columns)


def cojump(scope="market", when=WHEN, method="live", symbols=("AAPL", "MSFT"), ret=0.006, **columns):
    event = {"interval_end": when, "method": method, "scope": scope, "direction": 1 if ret > 0 else -1}
    event |= {"statistic": 9.1, "p_value": 1e-7, "symbols": list(symbols), "date": when[:10], "ret": ret}
    return one_row("cojump", event | {"severity": "high", "n_tested": 300, "coverage": 1.0} | columns)


def update(*rows, **fields):
    return Update(rows=list(rows), **fields)


def just_now(minutes_later=0):
    return f"{np.datetime64(int(time.time()) // 60 + minutes_later, 'm')}:00Z"


def until(condition, seconds=60):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Inbox(ThreadingHTTPServer):
    """A receiver on loopback. `answer` gives the status and headers for a request's body."""

    def __init__(self, answer=lambda body: (200, {})):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.requests, self.taken = answer, [], []
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *details):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body, self.at = self.rfile.read(int(self.headers["Content-Length"])), time.monotonic()
        self.server.requests.append(self)
        status, headers = self.server.answer(json.loads(self.body))
        if status is None:  # hang up, as a receiver that is down does
            return
        if status == 200:
            self.server.taken.append(json.loads(self.body))
        self.send_response(status)
        for name, value in (headers | {"Content-Length": "0"}).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *details):
        pass


@contextmanager
def serving(
    store, sector_of=None, calendar=None, *, mode="replay", dashboard=True, schedule=None, **settings
):
    """A started desk, with an HTTP client for it as `desk.http`."""
    serve = ServeSettings(**{"port": 0} | settings)
    desk = Desk(
        serve,
        calendar or Calendar(),
        store,
        sector_of or {},
        mode=mode,
        dashboard=dashboard,
        schedule=schedule,
    )
    desk.start()
    try:
        with httpx.Client(base_url=desk.url, timeout=60, trust_env=False) as desk.http:
            yield desk
    finally:
        desk.stop()


def scrape(desk):
    """Each sample's value, by its name and its label values in order of their names."""
    families = text_string_to_metric_families(desk.http.get("/metrics").raise_for_status().text)
    return {
        (s.name.removeprefix("jumpwatch_"), *(s.labels[k] for k in sorted(s.labels))): s.value
        for family in families
        for s in family.samples
    }


class Market:
    """The real engine on a simulated market, with a co-jump 100 minutes into its last day."""

    def __init__(self, path, tickers=24, days=12, rename=(), journaled=False, **config):
        settings = MarketSettings(tickers=tickers, days=days, seed=3, jump_rate=0.3, cojump_at=(100,))
        self.days = list(simulate_days(settings, Calendar()))
        self.names = dict(zip(self.days[0].bars.symbols, rename, strict=False))
        self.sectors = {self.names.get(symbol, symbol): name for symbol, name in sectors(settings).items()}
        self.today = self.days[-1].session
        self.path = path
        self.outlets = []
        self._config = Configuration(sectors=self.sectors, **config)
        self._store = Store(path, self._config.info(), REMEMBERED)
        self.monitor = LocalRunner(self._store, self._config, self.outlets, journaled=journaled, live=True)
        self._fed = 0

    def trade_until(self, minute, without=(), checkpoint=True):
        """Feed the bars stamped before that many minutes into the last day."""
        for day in self.days:
            bars = day.bars[(day.bars.minute >= self._fed) & (day.bars.minute < self.today.open + minute)]
            names = [self.names.get(symbol, symbol) for symbol in bars.symbols]
            bars = bars[~np.isin(bars.code, [names.index(symbol) for symbol in without])]
            if len(bars):
                self.monitor.take(Reading(replace(bars, symbols=names)))
        self._fed = self.today.open + minute
        if running := self.monitor.engine.tickers.running():
            self.monitor.publish(Update(running=[running]))
        if checkpoint:
            self.monitor.commit()
        else:
            self.monitor.flush()

    def close_the_day(self):
        self.trade_until(self.today.n_minutes)
        self.monitor.finish()

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.monitor.close()
        self._store.close()


@contextmanager
def trading(path, minute=120, serve=None, **options):
    """A market fed up to `minute` of its last day, and the desk that watched it."""
    with Market(path, **options) as market, serving(path, market.sectors, **serve or {}) as desk:
        market.outlets.append(desk)
        desk.set_ready("engine", None)
        market.trade_until(minute)
        yield market, desk
