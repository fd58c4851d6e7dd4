"""/api/v1/stream: server-sent events that a client can take up again where it left off."""

import asyncio
import time
from collections.abc import AsyncIterator

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from consumers.outlets.alerts.events import released_kinds
from consumers.outlets.server.api.query import parameters_of, parse_query
from consumers.outlets.server.eventlog import frame
from consumers.outlets.server.state import DeskState
from consumers.signals.registry import TABLES

_REST_SECONDS = 0.01  # between sends, so that a flood of events does not have clients vie with the engine
_IDLE_SECONDS = 0.1  # between looks at the status, and at whether to stop
_STATUS_SECONDS = 1.0


def open_stream(state: DeskState, request: Request) -> Response:
    query = parse_query(request.query_params.multi_items(), parameters_of("stream"))
    if state.clients >= state.settings.max_clients:
        raise HTTPException(503, "Too many event streams are open; see --max-clients.", {"Retry-After": "5"})
    after = request.headers.get("last-event-id") or query.get("after")
    position = state.log.position(after) if after else state.log.end
    kinds = query.get("type") or released_kinds()
    return _Stream(state, _frames(state, frozenset(TABLES if "all" in kinds else kinds), position))


class _Stream(StreamingResponse):
    def __init__(self, state: DeskState, frames: AsyncIterator[bytes]) -> None:
        super().__init__(frames, headers={"X-Accel-Buffering": "no"}, media_type="text/event-stream")
        self._state = state

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._state.clients += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._state.clients -= 1


async def _frames(state: DeskState, kinds: frozenset[str], position: int | None) -> AsyncIterator[bytes]:
    log, status_due = state.log, 0.0
    yield b"retry: 1000\n\n"
    if position is None:
        yield frame("reset", {"reason": "restarted"})
        position = 0
    while not state.stopping:
        if position < log.end:
            chunks, end, missed = log.read(position, kinds)
            if missed:
                yield frame("reset", {"reason": "too far behind"})
            for chunk in chunks:
                yield log.frames(chunk, position)
                await asyncio.sleep(0)
            position = end
            del chunks
            await asyncio.sleep(_REST_SECONDS)
        if time.monotonic() >= status_due:
            # Its id gives a client a place to go on from, even before the first event.
            yield frame("status", state.status(), log.event_id(position))
            status_due = time.monotonic() + _STATUS_SECONDS
        await log.wait(position, _IDLE_SECONDS)
