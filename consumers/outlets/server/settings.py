"""Where and to whom the desk is served."""

import ipaddress
import math
import os
from dataclasses import dataclass
from pathlib import Path

from consumers.outlets.secrets import read_secret_file
from stream.errors import InputError
from stream.support.flags import Settings, setting


@dataclass(frozen=True)
class ServeSettings(Settings):
    section = "Dashboard, API and metrics"

    host: str = setting("127.0.0.1", "The address to serve on.", common=("serve",))
    port: int = setting(8080, "The port to serve on; 0 picks a free one.", within=(0, 65535), common=True)
    token_file: Path | None = setting(
        None,
        "A file holding the token that guards all but the health routes. Or set JUMPWATCH_TOKEN.",
        common=("serve",),
    )
    allow_no_token: bool = setting(False, "Serve beyond loopback without a token.")
    public_url: str | None = setting(None, "The dashboard's address as its users reach it, for links.")
    metric_symbols: tuple[str, ...] = setting(
        (), "Export per-ticker metrics only for this ticker.", flag="metric-symbol"
    )
    max_metric_symbols: int = setting(
        1000, "The most tickers with metrics of their own.", within=(0, math.inf)
    )
    max_page_size: int = setting(10_000, "The most items in one page of the API.", within=(1, math.inf))
    max_clients: int = setting(100, "The most event streams open at once.", within=(1, math.inf))
    stale_feed_seconds: int = setting(
        150, "Trading time without any bar after which the feed is stale.", within=(1, math.inf)
    )
    stale_ticker_minutes: int = setting(
        15, "Trading time without a bar after which a ticker is stale.", within=(1, math.inf)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.public_url and not self.public_url.startswith(("http://", "https://")):
            raise InputError(f"--public-url must start with http:// or https://, not {self.public_url!r}.")

    def read_token(self) -> str | None:
        """The token, if there is one. Refuses to go without where that would expose the desk."""
        if self.token_file:
            return read_secret_file(self.token_file)
        token = os.environ.get("JUMPWATCH_TOKEN", "").strip() or None
        if token is None and not (self.is_loopback or self.allow_no_token):
            raise InputError(
                f"--host {self.host} can be reached from other machines. Set JUMPWATCH_TOKEN or "
                "--token-file, or pass --allow-no-token to let anyone there see the desk."
            )
        return token

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"
