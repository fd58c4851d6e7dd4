"""Who may see the desk, and the headers that keep a browser from running anything but our own files."""

import ipaddress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import anyio
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from consumers.outlets.server.sessions import SESSION_SECONDS, Sessions
from consumers.outlets.server.settings import ServeSettings
from stream.files.side_tables.watched import Watched

OPEN_PATHS = ("/healthz", "/readyz")
_LOGIN_PAGE = Path(__file__).with_name("login.html")
_LOGIN_BYTES = 4096
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; "
    "frame-ancestors 'self'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, settings: ServeSettings, login: bool) -> None:
        self._app = app
        self._settings = settings
        self._login = login
        self._token = Watched([settings.token_file] if settings.token_file else [], settings.read_token)
        self._sessions = Sessions(self._token.value) if self._token.value else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, streaming = Request(scope, receive), False

        async def send_while_allowed(message: Message) -> None:
            nonlocal streaming
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                streaming = headers.get("content-type", "").startswith("text/event-stream")
            elif streaming and not self._is_allowed(request):  # a stream would outlast any token
                await send({"type": "http.response.body"})
                answering.cancel()
                await anyio.lowlevel.checkpoint()
            await send(message)

        own = None if scope["path"] in OPEN_PATHS else await self._own_answer(request)
        with anyio.CancelScope() as answering:
            await (own or self._app)(scope, receive, send_while_allowed)

    async def _own_answer(self, request: Request) -> Response | None:
        """A refusal, or a step of logging in or out."""
        path, allowed = request.scope["path"], self._is_allowed(request)
        if not (allowed or self._sessions):
            return JSONResponse({"error": "Unknown host name. Set --public-url to the address in use."}, 421)
        if self._login and path == "/session":
            return self._session(request)
        at_door = self._login and path == "/"
        if at_door and self._sessions and request.method == "POST":
            return await self._log_in(request, self._sessions)
        if allowed:
            return None
        if at_door:
            return _login_page("")
        return JSONResponse({"error": "Send the token as 'Authorization: Bearer TOKEN'."}, 401, _CHALLENGE)

    def _is_allowed(self, request: Request) -> bool:
        before = self._token.value
        if self._token.refresh() and self._token.value and self._token.value != before:
            self._sessions = Sessions(self._token.value)
        if not (sessions := self._sessions):
            return self._settings.allow_no_token or self._is_our_name(
                request.headers.get("host", "localhost")
            )
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and sessions.is_token(given.encode("latin-1")):
            return True
        return sessions.is_valid(request.cookies.get(sessions.cookie_name, ""))

    def _session(self, request: Request) -> Response:
        """Whether this browser has logged in. DELETE, which no other site's page can send, signs it out."""
        sessions = self._sessions
        if not (sessions and sessions.is_valid(cookie := request.cookies.get(sessions.cookie_name, ""))):
            return JSONResponse({"signed_in": False})
        response = JSONResponse({"signed_in": request.method != "DELETE"})
        if request.method == "DELETE":
            sessions.end(cookie)
            response.delete_cookie(sessions.cookie_name, secure=self._is_secure(request), httponly=True)
        return response

    def _is_secure(self, request: Request) -> bool:
        scheme = request.headers.get("x-forwarded-proto", request.url.scheme)
        return scheme == "https" or (self._settings.public_url or "").startswith("https://")

    def _is_our_name(self, host: str) -> bool:
        """Without a token, a web page could otherwise read the desk by pointing its own name at loopback."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name not in ("localhost", urlsplit(self._settings.public_url or "").hostname):
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True

    async def _log_in(self, request: Request, sessions: Sessions) -> Response:
        body = b""
        async for piece in request.stream():
            body += piece
            if len(body) > _LOGIN_BYTES:
                return JSONResponse({"error": "The request is too large."}, 413)
        given = parse_qs(body.decode(errors="replace")).get("token", [""])[0]
        if not sessions.is_token(given.encode()):
            return _login_page("That is not the token.")
        response = RedirectResponse(f"./?{request.scope['query_string'].decode('latin-1')}".rstrip("?"), 303)
        secure = self._is_secure(request)
        response.set_cookie(
            sessions.cookie_name, sessions.begin(), SESSION_SECONDS, secure=secure, httponly=True
        )
        return response


def _login_page(problem: str) -> Response:
    return HTMLResponse(_LOGIN_PAGE.read_text("utf-8").replace("{problem}", problem), 401, _CHALLENGE)
