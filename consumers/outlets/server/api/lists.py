"""The lists of /api/v1, as pages of JSON or as CSV."""

from collections.abc import AsyncIterator, Iterator
from functools import partial
from itertools import chain

import anyio
import msgspec
import pyarrow as pa
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from consumers.outlets.server.api.export import csv_pieces, records
from consumers.outlets.server.api.listing import event_pages, ticker_pages
from consumers.outlets.server.api.query import (
    DEFAULT_LIMIT,
    Query,
    lists,
    parameters_of,
    parse_query,
    to_cursor,
)
from consumers.outlets.server.state import DeskState
from consumers.signals.registry import TABLES
from stream.events import Kind, to_events

_READERS = 2  # requests at work at once; the rest wait, and leave the processor to the engine


def json_response(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


class Lists:
    def __init__(self, state: DeskState) -> None:
        self._state = state
        self._readers = anyio.CapacityLimiter(_READERS)

    def routes(self) -> list[Route]:
        kinds = {name: table.kind if table else None for name, table in lists().items()}
        return [Route(f"/api/v1/{name}", partial(self._answer, name, kind)) for name, kind in kinds.items()]

    async def _answer(self, name: str, kind: Kind | None, request: Request) -> Response:
        query = parse_query(request.query_params.multi_items(), parameters_of(name))
        tables = event_pages(self._state, kind, query) if kind else ticker_pages(self._state, query)
        if query.get("format") != "csv":
            return await anyio.to_thread.run_sync(self._page, kind, tables, query, limiter=self._readers)
        pieces = await anyio.to_thread.run_sync(self._csv, kind, tables, query, limiter=self._readers)
        day = f"-{query['date']}" if "date" in query else ""
        headers = {"Content-Disposition": f'attachment; filename="jumpwatch-{name}{day}.csv"'}
        return StreamingResponse(self._in_turn(pieces), headers=headers, media_type="text/csv")

    def _page(self, kind: Kind | None, tables: Iterator[pa.Table], query: Query) -> Response:
        limit = min(query.get("limit", DEFAULT_LIMIT), self._state.settings.max_page_size)
        heads = list(_first_rows(tables, limit + 1))
        items = [item for head in heads for item in (to_events(kind, head) if kind else records(head))]
        following = None
        if len(items) > limit:
            last = items[limit - 1]
            following = to_cursor(str(last["date"]), str(last["id" if kind else "symbol"]))
        return json_response({"items": items[:limit], "next": following})

    def _csv(self, kind: Kind | None, tables: Iterator[pa.Table], query: Query) -> Iterator[str]:
        if "limit" in query:
            tables = _first_rows(tables, query["limit"])
        # The first month is read now, so that a damaged store gives an error and not half a file.
        first = next(tables, TABLES[kind or "daily"].schema.empty_table())
        extras = self._state.days.columns(self._state.read_model.snapshot(), kind) if kind else []
        return csv_pieces(list(dict.fromkeys([*first.column_names, *extras])), chain([first], tables))

    async def _in_turn(self, pieces: Iterator[str]) -> AsyncIterator[str]:
        while piece := await anyio.to_thread.run_sync(lambda: next(pieces, ""), limiter=self._readers):
            yield piece


def _first_rows(tables: Iterator[pa.Table], count: int) -> Iterator[pa.Table]:
    for table in tables:
        yield table.slice(0, count)
        count -= len(table)
        if count <= 0:
            return
