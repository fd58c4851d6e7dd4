"""A browser's proof that it was given the token. It is signed, so it outlives a restart but not the token."""

import hmac
import secrets
import time

SESSION_SECONDS = 30 * 86400


class Sessions:
    def __init__(self, token: str) -> None:
        self._token = token.encode()
        self._ended: set[str] = set()
        # Cookies ignore ports, so the name tells desks apart.
        self.cookie_name = f"jumpwatch_{self._signature('name')[:8]}"

    def is_token(self, given: bytes) -> bool:
        return hmac.compare_digest(given.strip(), self._token)

    def begin(self) -> str:
        claim = f"{int(time.time()) + SESSION_SECONDS}.{secrets.token_hex(8)}"
        return f"{claim}.{self._signature(claim)}"

    def is_valid(self, cookie: str) -> bool:
        claim, _, signature = cookie.rpartition(".")
        if not hmac.compare_digest(signature.encode(), self._signature(claim).encode()):
            return False
        expires = claim.partition(".")[0]
        return expires.isdecimal() and time.time() < int(expires) and cookie not in self._ended

    def end(self, cookie: str) -> None:
        if self.is_valid(cookie):
            self._ended = {*filter(self.is_valid, self._ended), cookie}

    def _signature(self, claim: str) -> str:
        return hmac.new(self._token, f"jumpwatch session {claim}".encode(), "sha256").hexdigest()
