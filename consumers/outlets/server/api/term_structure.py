"""/api/v1/term_structure and /api/v1/earnings_moves, as JSON or as CSV."""

from functools import partial

import anyio
import pyarrow as pa
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from consumers.outlets.server.api.export import csv_pieces, records
from consumers.outlets.server.api.lists import json_response
from consumers.outlets.server.api.query import Query, parameters_of, parse_query, symbols_in
from consumers.outlets.server.state import DeskState
from model_store.term_structure.tables import EARNINGS, TERM_STRUCTURE, earnings_table, term_structure_table
from stream.errors import InputError

# Each route's summary and columns.
ROUTES = {
    "term_structure": ("Expected variance from the last close to each day up to `until`.", TERM_STRUCTURE),
    "earnings_moves": ("The moves expected of earnings, past and to come, beside those seen.", EARNINGS),
}
MOST_SYMBOLS = 500


def term_structure_routes(state: DeskState) -> list[Route]:
    limiter = anyio.CapacityLimiter(1)

    async def answer(name: str, request: Request) -> Response:
        query = parse_query(request.query_params.multi_items(), parameters_of(name))
        return await anyio.to_thread.run_sync(
            lambda: _answer(name, _table(state, name, query), query), limiter=limiter
        )

    return [Route(f"/api/v1/{name}", partial(answer, name)) for name in ROUTES]


def _table(state: DeskState, name: str, query: Query) -> pa.Table:
    with state.walked(query.get("as_of")) as (walk, record):
        symbols = symbols_in(query, walk.symbols)
        if name == "earnings_moves":
            return earnings_table(walk, record, symbols)
        if len(symbols or walk.symbols) > MOST_SYMBOLS:
            raise InputError(f"Choose at most {MOST_SYMBOLS} tickers, as in ?symbol=AAPL,MSFT.")
        return term_structure_table(walk, symbols, query.get("until"))


def _answer(name: str, table: pa.Table, query: Query) -> Response:
    if query.get("format") != "csv":
        return json_response({"items": records(table), "next": None})
    headers = {"Content-Disposition": f'attachment; filename="jumpwatch-{name}.csv"'}
    return Response("".join(csv_pieces(table.column_names, [table])), 200, headers, "text/csv")
