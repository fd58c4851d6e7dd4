"""/api/v1/covariance, and /api/v1/books: how each book stands now."""

from collections.abc import Callable
from functools import partial
from typing import Any

import anyio
import numpy as np
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from consumers.outlets.read_model.cache import Cache
from consumers.outlets.read_model.listed import read_listed
from consumers.outlets.server.api.lists import json_response
from consumers.outlets.server.api.query import Query, parameters_of, parse_query, symbols_in
from consumers.outlets.server.state import DeskState
from model_store.book.day import BOOK_DAY, HOLDINGS
from model_store.book.record import breach_record
from model_store.book.stored import pnl_on, risk_on
from model_store.book.tables import BOOK_PNL
from model_store.covariance.stored import stored_covariance
from model_store.storage.tables import read_table
from stream.errors import InputError

MOST_SYMBOLS = 1000


class Books:
    def __init__(self, state: DeskState) -> None:
        assert state.store is not None
        self._state, self._store = state, state.store
        self._forecast = Cache(1)  # a store without positions takes a moment to work it out

    def routes(self) -> list[Route]:
        limiter = anyio.CapacityLimiter(1)

        async def answer(name: str, work: Callable[[Query], object], request: Request) -> Response:
            query = parse_query(request.query_params.multi_items(), parameters_of(name))
            return await anyio.to_thread.run_sync(
                lambda: json_response(read_listed(lambda: work(query))), limiter=limiter
            )

        works = {"covariance": self._covariance, "books": self._standing}
        return [Route(f"/api/v1/{name}", partial(answer, name, work)) for name, work in works.items()]

    def _covariance(self, query: Query) -> dict[str, Any]:
        stamp = self._state.days.stamp("forecasts", "book_risk", "intraday")
        forecast = self._forecast.get(None, stamp, lambda: stored_covariance(self._store))
        if forecast is None:
            return {"date": None, "symbols": [], "covariance": [], "left_out": query.get("symbol", [])}
        symbols = symbols_in(query, forecast.symbols)
        names = np.array(list(dict.fromkeys(symbols)), object) if symbols else forecast.symbols
        if len(names) > MOST_SYMBOLS:
            raise InputError(f"Choose at most {MOST_SYMBOLS:,} tickers, as in ?symbol=AAPL&symbol=MSFT.")
        rows = forecast.rows_of(names)
        return {
            "date": forecast.date,
            "symbols": names[rows >= 0].tolist(),
            "covariance": forecast.matrix(rows[rows >= 0]).tolist(),
            "left_out": names[rows < 0].tolist(),
        }

    def _standing(self, query: Query) -> dict[str, Any]:
        store, holdings = self._store, HOLDINGS.read(self._store)
        if holdings is None:
            return {"pnl": [], "risk": [], "breaches": []}
        lists = {
            "pnl": pnl_on(store, (BOOK_DAY.read(store) or holdings).date).to_pylist(),
            "risk": risk_on(store, holdings.date).to_pylist(),
            "breaches": breach_record(read_table(store, BOOK_PNL.kind, columns=["book", "date", "breach"])),
        }
        wanted = query.get("book")
        return {name: [r for r in rows if not wanted or r["book"] in wanted] for name, rows in lists.items()}
