"""Serves the views. Each is rendered and compressed once for all the dashboards that show it."""

import gzip
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import anyio
import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from consumers.outlets.read_model.cache import Cache
from consumers.outlets.read_model.listed import read_listed
from consumers.outlets.server.api.query import PARAMETERS, Query, named, parse_query
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.book import book_view
from consumers.outlets.server.views.common import View
from consumers.outlets.server.views.market import market_view
from consumers.outlets.server.views.models import models_view
from consumers.outlets.server.views.schedule import schedule_view
from consumers.outlets.server.views.tape import tape_view
from consumers.outlets.server.views.term_structure import term_structure_view
from consumers.outlets.server.views.tickers import history_view, ticker_view, tickers_view
from model_store.storage import latest

_PARAMETERS = named("date", "symbol", "book", "limit") | dict.fromkeys(
    ("show", "open", "alert"), PARAMETERS["symbol"]
)
_SLOW = ("days", "history", "models", "term")  # these read much of the store, and must not hold up the others


@dataclass(frozen=True)
class _Rendered:
    zipped: bytes
    etag: str


class Views:
    def __init__(self, state: DeskState) -> None:
        self._state = state
        self._caches = {slow: Cache(128) for slow in (True, False)}
        self._workers = {slow: anyio.CapacityLimiter(1) for slow in (True, False)}

    async def answer(self, request: Request) -> Response:
        name = request.path_params["name"]
        query = parse_query(request.query_params.multi_items(), _PARAMETERS)
        worker = self._workers[name in _SLOW]
        rendered = await anyio.to_thread.run_sync(self._rendered, name, query, limiter=worker)
        headers = {"ETag": rendered.etag, "Vary": "Accept-Encoding"}
        if request.headers.get("if-none-match") == rendered.etag:
            return Response(status_code=304, headers=headers)
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return Response(gzip.decompress(rendered.zipped), 200, headers, "application/json")
        return Response(rendered.zipped, 200, headers | {"Content-Encoding": "gzip"}, "application/json")

    def _rendered(self, name: str, query: Query) -> _Rendered:
        date, symbol = query.get("date"), query.get("book" if name == "book" else "symbol", [""])[0]
        state, days = self._state, self._state.days
        snapshot = state.read_model.snapshot()
        day = days.version(snapshot, date)
        closes = snapshot.date, snapshot.totals.closes, days.stamp("daily", "forecasts", "models")
        today = date in (None, snapshot.date)
        alerts = (
            (snapshot.date, snapshot.totals.events, snapshot.totals.loads, *snapshot.grids) if today else day
        )
        if name in ("schedule", "term") and state.schedule:
            state.schedule.refresh()
        known = state.schedule and state.schedule.value
        views: dict[str, tuple[Hashable, Callable[[], View]]] = {
            "market": (day, lambda: market_view(state, snapshot, date)),
            "tape": (alerts, lambda: tape_view(state, snapshot, query)),
            "tickers": (day, lambda: tickers_view(state, snapshot, date)),
            "ticker": (day, lambda: ticker_view(state, snapshot, date, symbol)),
            "history": (closes, lambda: history_view(state, snapshot, date, symbol)),
            "term": ((closes, known), lambda: term_structure_view(state, date, symbol)),
            "models": (closes, lambda: models_view(state, snapshot)),
            "schedule": (
                (day, known, state.clock.local_date()),
                lambda: schedule_view(state, snapshot, date),
            ),
            "book": (
                (snapshot.date, days.stamp(latest.FOLDER, "book_pnl", "book_risk")),
                lambda: book_view(state, snapshot, date, symbol),
            ),
            "days": (closes, lambda: {"dates": days.dates(snapshot)}),
        }
        if name not in views:
            raise HTTPException(404)
        version, build = views[name]
        key = name, repr(sorted(query.items()))
        return self._caches[name in _SLOW].get(key, version, lambda: _render(read_listed(build)))


def _render(view: View) -> _Rendered:
    body = msgspec.json.encode(view)
    return _Rendered(gzip.compress(body, 1), f'W/"{len(body):x}-{zlib.crc32(body):x}"')
