"""Who may see the desk, and the headers that keep a browser from running anything but our own files."""

import hmac
import ipaddress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from consumers.outlets.server.settings import ServeSettings

OPEN_PATHS = ("/healthz", "/readyz")
_LOGIN_PAGE = Path(__file__).with_name("login.html")
_LOGIN_BYTES = 4096
_COOKIE_SECONDS = 30 * 86400
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; "
    "frame-ancestors 'self'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, settings: ServeSettings, token: str | None, login: bool) -> None:
        self._app = app
        self._settings = settings
        self._token = token and token.encode()
        self._login = login
        # The browser keeps a digest, not the token. Cookies ignore ports, so the name tells desks apart.
        digest = hmac.new(self._token or b"", b"jumpwatch session", "sha256").hexdigest()
        self._cookie_name, self._cookie = f"jumpwatch_{digest[:8]}", digest[8:]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = None if scope["path"] in OPEN_PATHS else await self._refusal(Request(scope, receive))
        await (refusal or self._app)(scope, receive, send_with_headers)

    async def _refusal(self, request: Request) -> Response | None:
        if not self._token:
            if self._settings.allow_no_token or self._is_our_name(request.headers.get("host", "localhost")):
                return None
            return JSONResponse({"error": "Unknown host name. Set --public-url to the address in use."}, 421)
        at_door = self._login and request.scope["path"] == "/"
        if at_door and request.method == "POST":
            return await self._log_in(request)
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode("latin-1"), self._token):
            return None
        if hmac.compare_digest(request.cookies.get(self._cookie_name, "").encode(), self._cookie.encode()):
            return None
        if at_door:
            return _login_page("")
        return JSONResponse({"error": "Send the token as 'Authorization: Bearer TOKEN'."}, 401, _CHALLENGE)

    def _is_our_name(self, host: str) -> bool:
        """Without a token, a web page could otherwise read the desk by pointing its own name at loopback."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name not in ("localhost", urlsplit(self._settings.public_url or "").hostname):
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True

    async def _log_in(self, request: Request) -> Response:
        body = b""
        async for piece in request.stream():
            body += piece
            if len(body) > _LOGIN_BYTES:
                return JSONResponse({"error": "The request is too large."}, 413)
        given = parse_qs(body.decode(errors="replace")).get("token", [""])[0].strip()
        if not hmac.compare_digest(given.encode(), self._token or b""):
            return _login_page("That is not the token.")
        response = RedirectResponse(f"./?{request.scope['query_string'].decode('latin-1')}".rstrip("?"), 303)
        secure = (self._settings.public_url or "").startswith("https://") or request.url.scheme == "https"
        response.set_cookie(self._cookie_name, self._cookie, _COOKIE_SECONDS, secure=secure, httponly=True)
        return response


def _login_page(problem: str) -> Response:
    return HTMLResponse(_LOGIN_PAGE.read_text("utf-8").replace("{problem}", problem), 401, _CHALLENGE)
