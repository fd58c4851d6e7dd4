"""The receivers that the settings and the receivers file describe. No error here repeats a secret."""

import base64
import binascii
import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import msgspec

from consumers.outlets.alerts.rules import Rule
from consumers.outlets.alerts.settings import AlertSettings
from consumers.outlets.secrets import resolve
from stream.errors import InputError

KINDS = ("webhook", "slack", "alertmanager", "file")
_KEYS = (*KINDS, "secret", *(f.name for f in fields(Rule)))


@dataclass(frozen=True)
class Receiver:
    name: str  # its queue goes by this, so waiting alerts follow a corrected address
    kind: str
    address: str = field(repr=False)
    rule: Rule = field(default_factory=Rule)
    key: bytes | None = field(default=None, repr=False)


def receivers_of(settings: AlertSettings) -> list[Receiver]:
    defaults = {
        "severity": settings.alert_severity,
        "min_bp": settings.alert_min_bp,
        "symbols": settings.alert_symbols,
        "sectors": settings.alert_sectors,
        "types": settings.alert_types,
        "suspect": settings.alert_suspect,
        "cooldown_minutes": settings.alert_cooldown_minutes,
    }
    addresses = (settings.webhook, settings.slack, settings.alertmanager, settings.alert_file)
    tables: dict[str, Any] = {
        kind: {kind: str(address)} for kind, address in zip(KINDS, addresses, strict=True) if address
    }
    if settings.webhook and settings.webhook_secret:
        tables["webhook"]["secret"] = settings.webhook_secret
    if settings.receivers:
        for name, table in _read(settings.receivers).items():
            if name in tables:
                raise InputError(
                    f"{settings.receivers}: a flag already names a receiver {name!r}; rename it."
                )
            tables[name] = table
    return [_receiver(name, table, defaults) for name, table in tables.items()]


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the receivers in {path}: {error}") from None


def _receiver(name: str, table: Any, defaults: Mapping[str, Any]) -> Receiver:
    where = f"Receiver {name!r}"
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table: write [{name}], and its settings below.")
    given = {key.replace("-", "_"): value for key, value in table.items()}
    for key in given.keys() - _KEYS:
        nearest = difflib.get_close_matches(key, _KEYS, n=1, cutoff=0)[0]
        raise InputError(f"{where}: unknown setting {key!r}. The nearest valid one is {nearest!r}.")
    kinds = [kind for kind in KINDS if kind in given]
    if len(kinds) != 1:
        raise InputError(f"{where} needs exactly one of {', '.join(KINDS)}.")
    kind = kinds[0]
    address, secret = given.pop(kind), given.pop("secret", None)
    if not isinstance(address, str) or not isinstance(secret, str | None):
        raise InputError(f"{where}: {kind} and secret must be text in quotes.")
    if secret is not None and kind != "webhook":
        raise InputError(f"{where}: only a webhook is signed with a secret.")
    try:
        rule = msgspec.convert({**defaults, **given}, Rule)
    except msgspec.ValidationError as error:
        raise InputError(
            f"{where}: {error}. A severity is low, medium, high or critical; a type is jump or cojump."
        ) from None
    if not (rule.min_bp >= 0 and 0 <= rule.cooldown_minutes <= 1440):
        raise InputError(f"{where}: the size must not be negative, and the cool-down is 0 to 1440 minutes.")
    if kind != "file":
        address = _checked_url(resolve(address), where)
    return Receiver(name, kind, address, rule, _key(resolve(secret), where) if secret else None)


def _checked_url(url: str, where: str) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not url.isprintable() or " " in url:
        raise InputError(f"{where}: its address must be a URL that starts with http:// or https://.")
    return url


def _key(secret: str, where: str) -> bytes:
    """Standard Webhooks writes a key as `whsec_` and base64. Any other text is its own key."""
    if not secret.startswith("whsec_"):
        return secret.encode()
    try:
        return base64.b64decode(secret.removeprefix("whsec_") + "==")
    except (binascii.Error, ValueError):
        raise InputError(f"{where}: a secret that starts with whsec_ must go on in base64.") from None
