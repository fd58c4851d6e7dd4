"""The HTTP routes."""

import logging
from pathlib import Path

import anyio
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from consumers.outlets.metrics.exposition import CONTENT_TYPE
from consumers.outlets.server.api.books import Books
from consumers.outlets.server.api.lists import Lists, json_response
from consumers.outlets.server.api.openapi import describe
from consumers.outlets.server.api.sse import open_stream
from consumers.outlets.server.api.term_structure import term_structure_routes
from consumers.outlets.server.guard import Guard
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.routes import Views
from stream.errors import InputError, JumpwatchError

log = logging.getLogger(__name__)

_STATIC = Path(__file__).with_name("static")


def build_app(state: DeskState) -> ASGIApp:
    routes = _monitoring_routes(state) + (_desk_routes(state) if state.store else [])
    app = Starlette(routes=routes, exception_handlers={HTTPException: _refused, JumpwatchError: _failed})
    return Guard(app, state.settings, login=state.store is not None)


def _monitoring_routes(state: DeskState) -> list[BaseRoute]:
    scraper = anyio.CapacityLimiter(1)

    async def healthz(request: Request) -> Response:
        if stuck := [
            trouble.text for trouble in state.health.condition().troubles if trouble.kind == "stuck"
        ]:
            return JSONResponse({"status": "stuck", "problem": stuck[0]}, 503)
        return JSONResponse({"status": "ok"})

    async def readyz(request: Request) -> Response:
        if problems := state.health.condition().problems:
            return JSONResponse({"status": "not ready", "problems": problems}, 503)
        return JSONResponse({"status": "ready"})

    async def metrics(request: Request) -> Response:
        return Response(
            await anyio.to_thread.run_sync(state.metrics, limiter=scraper), media_type=CONTENT_TYPE
        )

    return [Route("/healthz", healthz), Route("/readyz", readyz), Route("/metrics", metrics)]


def _desk_routes(state: DeskState) -> list[BaseRoute]:
    async def index(request: Request) -> Response:
        return FileResponse(_STATIC / "index.html")

    async def status(request: Request) -> Response:
        return json_response(state.status())

    async def stream(request: Request) -> Response:
        return open_stream(state, request)

    def openapi(request: Request) -> Response:
        return json_response(describe(state))

    return [
        Route("/", index),
        Route("/api/v1/status", status),
        Route("/api/v1/stream", stream),
        Route("/api/v1/openapi.json", openapi),
        Route("/openapi.json", openapi),  # where most tools look first
        *Lists(state).routes(),
        *Books(state).routes(),
        *term_structure_routes(state),
        Route("/view/{name}", Views(state).answer),
        Mount("/static", StaticFiles(directory=_STATIC)),
    ]


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return JSONResponse({"error": error.detail}, error.status_code, error.headers)


async def _failed(request: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        return JSONResponse({"error": str(error)}, 400)
    log.error("%s", error)
    return JSONResponse({"error": str(error)}, 500)
