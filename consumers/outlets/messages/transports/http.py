"""Posts to a receiver, through the environment's proxy and with the system's certificates."""

import logging
import ssl
import time
import urllib.request
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import quote, urlsplit

import httpx

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports.interface import ABOUT_THE_MESSAGE, Undelivered

_LONGEST_WAIT_SECONDS = 3600.0
_LONGEST_ANSWER_BYTES = 1 << 20
_LONGEST_REASON = 200


class HttpTransport:
    def __init__(self, receiver: Receiver, timeout_seconds: float) -> None:
        self._receiver = receiver
        self._timeout_seconds = timeout_seconds
        self._client: httpx.Client | None = None
        for library in ("httpx", "httpcore"):  # they log each address
            logging.getLogger(library).setLevel(logging.WARNING)

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _post(self, url: str, message: Message, body: bytes, headers: dict[str, str], *, read: bool) -> bytes:
        """Without `read` a success's body is left unread, so an endless one holds nothing up."""
        usual = {"Content-Type": "application/json", "User-Agent": "jumpwatch"}
        headers = usual | {"Idempotency-Key": header_id(message)} | headers
        self._client = self._client or _client_for(url, self._timeout_seconds)
        try:
            with self._client.stream("POST", url, headers=headers, content=body) as response:
                if not response.is_success:  # a redirect is not followed
                    raise self._failure(response)
                return self._read(response, _LONGEST_ANSWER_BYTES) if read else b""
        except httpx.TimeoutException:
            raise Undelivered(f"no answer within {self._timeout_seconds:g} s") from None
        except httpx.ProxyError:
            raise Undelivered("the proxy would not connect to it") from None
        except httpx.ConnectError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Undelivered("its certificate is not trusted (see SSL_CERT_FILE)") from None
            raise Undelivered("cannot connect" + (" through the proxy" if _proxy_for(url) else "")) from None
        except Exception as error:  # a proxy's library has errors of its own
            if isinstance(error, Undelivered):
                raise
            raise Undelivered(f"the request failed ({type(error).__name__})") from None

    def _failure(self, response: httpx.Response) -> Undelivered:
        status, said = response.status_code, ""
        phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
        if status in ABOUT_THE_MESSAGE or self._receiver.kind == "slack":
            with suppress(httpx.HTTPError):
                said = self._quoted(self._read(response, 10 * _LONGEST_REASON).decode(errors="replace"))
        return Undelivered(
            f"it answered {status}{phrase}{f': {said}' if said else ''}",
            retry_after_seconds=retry_after(response.headers.get("Retry-After")),
            refused=status in ABOUT_THE_MESSAGE,
        )

    def _read(self, response: httpx.Response, most: int) -> bytes:
        answer, deadline = b"", time.monotonic() + self._timeout_seconds
        for chunk in response.iter_bytes():
            answer += chunk
            if len(answer) >= most or time.monotonic() > deadline:
                break
        return answer

    def _quoted(self, answer: str) -> str:
        """A receiver's words on one line. An error page may repeat the address that was asked for."""
        url = urlsplit(self._receiver.address)
        pieces = [url.netloc, url.hostname, url.password, *url.path.split("/"), *url.query.split("&")]
        for secret in sorted(filter(None, [*pieces, self._receiver.token]), key=len, reverse=True):
            answer = answer.replace(secret, "…") if len(secret) > 3 else answer
        return " ".join("".join(c if c.isprintable() else " " for c in answer).split())[:_LONGEST_REASON]


def header_id(message: Message) -> str:
    """A header is ASCII, and a ticker or a sector need not be."""
    return quote(message.id, safe="/:^=")


def retry_after(header: str | None) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a date.

    >>> retry_after("30"), retry_after("soon"), retry_after("Wed, 21 Oct 2015 07:28:00 GMT")
    (30.0, 0.0, 0.0)
    """
    try:
        text = header or "0"
        seconds = float(text) if text[0].isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_WAIT_SECONDS)


def _client_for(url: str, timeout_seconds: float) -> httpx.Client:
    try:
        trusted = httpx.create_ssl_context()  # SSL_CERT_FILE or SSL_CERT_DIR, else the usual public roots
        trusted.load_default_certs()
    except (OSError, ssl.SSLError):
        raise Undelivered("the certificates in SSL_CERT_FILE or SSL_CERT_DIR cannot be read") from None
    try:
        return httpx.Client(timeout=timeout_seconds, verify=trusted, proxy=_proxy_for(url), trust_env=False)
    except ImportError:
        raise Undelivered('a SOCKS proxy is set, which needs: pip install "httpx[socks]"') from None
    except (ValueError, httpx.InvalidURL):
        raise Undelivered("the proxy variable must be an http, https, socks5 or socks5h URL") from None


def _proxy_for(url: str) -> str | None:
    """Chosen here, because httpx fails on any proxy variable that it cannot use, even one not needed."""
    parts, proxies = urlsplit(url), urllib.request.getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(parts.netloc.rpartition("@")[2]):
        return None
    # Desktops write socks:// for version 5.
    return proxy.replace("socks://", "socks5://") if "://" in proxy else f"http://{proxy}"
