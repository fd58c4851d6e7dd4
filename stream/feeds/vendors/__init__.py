"""One adapter for each vendor, on the client that the vendor or its users keep."""

import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from stream.errors import InputError
from stream.feeds.adapter import Adapter
from stream.feeds.settings import FeedSettings

# By name, which is also the module's and the extra's: the client's package, and the adapter's class.
VENDORS = {
    "alpaca": ("alpaca", "Alpaca"),
    "ccxt": ("ccxt", "Exchange"),
    "massive": ("massive", "Massive"),
    "yahoo": ("yfinance", "Yahoo"),
}
_ALIASES = {"polygon": "massive", "yfinance": "yahoo"}


def open_adapter(settings: FeedSettings, read_secret: Callable[[Path], str]) -> Adapter:
    name, _, variant = (settings.feed or "").strip().lower().partition(":")
    name = _ALIASES.get(name, name)
    if name not in VENDORS:
        raise InputError(
            f"Unknown --feed {settings.feed!r}. There are alpaca, massive, yahoo, and ccxt:EXCHANGE, "
            "such as ccxt:binance."
        )
    package, kind = VENDORS[name]
    symbols = settings.tickers()
    if find_spec(package) is None:
        raise InputError(
            f'--feed {name} needs its client. In jumpwatch\'s folder, run: pip install ".[{name}]" '
            '(or ".[feeds]" for all of them).'
        )
    adapter: type[Adapter] = getattr(import_module(f"{__name__}.{name}"), kind)
    if adapter.variants is not None and variant not in adapter.variants:
        known = " or ".join(f"{name}:{v}".rstrip(":") for v in adapter.variants)
        raise InputError(f"Unknown --feed {settings.feed!r}: use {known}.")
    keys = []
    files = {"--feed-key-file": settings.feed_key_file, "--feed-secret-file": settings.feed_secret_file}
    for variables, (flag, file) in zip(adapter.key_variables, files.items(), strict=False):
        key = read_secret(file) if file else next(filter(None, map(os.environ.get, variables)), "").strip()
        if not key:
            raise InputError(f"--feed {name} needs a key: set {variables[0]}, or give {flag} FILE.")
        if not (key.isascii() and key.isprintable()):
            raise InputError(f"{file or variables[0]} should hold only the key, on one line.")
        keys.append(key)
    return adapter(variant, symbols, settings, keys)
