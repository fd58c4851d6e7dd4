"""The receivers that the settings and the receivers file describe. No error here repeats a secret."""

import base64
import binascii
import difflib
import logging
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, get_args
from urllib.parse import urlsplit

import msgspec

from consumers.outlets.messages.rules import AlertType, Rule
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.secrets import resolve
from stream.errors import InputError

KINDS = ("webhook", "slack", "alertmanager", "apprise", "file")
SLACK_API = "https://slack.com/api"
_OWN_KEYS = {"secret": "webhook", "channel": "slack", "api": "slack"}  # and the kind that each is for
_KEYS = (*KINDS, *_OWN_KEYS, *(f.name for f in fields(Rule)))


@dataclass(frozen=True)
class Receiver:
    name: str  # its queue goes by this, so waiting alerts follow a corrected address
    kind: str
    address: str = field(repr=False)
    rule: Rule = field(default_factory=Rule)
    key: bytes | None = field(default=None, repr=False)  # signs a webhook
    token: str | None = field(default=None, repr=False)  # a Slack bot's
    channel: str | None = None

    @property
    def for_people(self) -> bool:
        return self.kind not in ("webhook", "file")

    @property
    def can_edit(self) -> bool:
        """Whether its messages can be changed once sent."""
        return self.rule.group and (self.kind == "alertmanager" or self.token is not None)

    def wants_notice(self, type: str) -> bool:
        """People get it whatever their other rules. A program, and Alertmanager, must ask."""
        asked = self.kind in ("slack", "apprise") or not self.rule.types.isdisjoint({type, "all"})
        return asked and type not in self.rule.mute

    @property
    def kinds(self) -> frozenset[str]:
        return self.rule.kinds(self.for_people)


def receivers_of(settings: AlertSettings) -> list[Receiver]:
    defaults = {
        "severity": settings.alert_severity,
        "min_bp": settings.alert_min_bp,
        "symbols": settings.alert_symbols,
        "sectors": settings.alert_sectors,
        "types": settings.alert_types,
        "early": settings.alert_early,
        "scheduled": settings.alert_scheduled,
        "suspect": settings.alert_suspect,
        "cooldown_minutes": settings.alert_cooldown_minutes,
    }
    addresses = (
        settings.webhook,
        settings.slack,
        settings.alertmanager,
        settings.apprise,
        settings.alert_file,
    )
    tables: dict[str, Any] = {
        kind: {kind: str(address)} for kind, address in zip(KINDS, addresses, strict=True) if address
    }
    if settings.webhook and settings.webhook_secret:
        tables["webhook"]["secret"] = settings.webhook_secret
    if settings.slack and settings.slack_channel:
        tables["slack"]["channel"] = settings.slack_channel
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
        tables = tomllib.loads(path.read_text("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"Cannot read the receivers in {path}: save the file as UTF-8.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the receivers in {path}: {error}") from None
    if not tables:
        logging.getLogger(__name__).warning("%s names no receiver.", path)
    return tables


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
    own = {key: given.pop(key) for key in (kind, *_OWN_KEYS) if key in given}
    for key, value in own.items():
        if not isinstance(value, str):
            raise InputError(f"{where}: {key} must be text in quotes.")
        if _OWN_KEYS.get(key, kind) != kind:
            raise InputError(f"{where}: only a {_OWN_KEYS[key]} receiver has a {key}.")
    receiver = Receiver(
        name, kind, own[kind] if kind == "file" else resolve(own[kind]), _rule(given, defaults, where)
    )
    if kind == "slack" and receiver.address.startswith("xox"):
        return _as_slack_bot(receiver, own, where)
    if own.keys() & {"channel", "api"}:
        raise InputError(f"{where}: a channel goes with a bot token (xoxb-…); a webhook has its own.")
    if kind not in ("file", "apprise"):
        _checked_url(receiver.address, where)
    return replace(receiver, key=_key(resolve(own["secret"]), where)) if own.get("secret") else receiver


def _as_slack_bot(receiver: Receiver, own: Mapping[str, str], where: str) -> Receiver:
    token = receiver.address
    if not own.get("channel"):
        raise InputError(f"{where}: a Slack bot token needs --slack-channel, or `channel` in the file.")
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{where}: its token has characters that no Slack token has.")
    api = _checked_url(own.get("api", SLACK_API), where)
    return replace(receiver, address=api, token=token, channel=own["channel"])


def _rule(given: dict[str, Any], defaults: Mapping[str, Any], where: str) -> Rule:
    if isinstance(scheduled := given.get("scheduled"), bool | str):
        given["scheduled"] = [scheduled if isinstance(scheduled, str) else "any" if scheduled else "none"]
    try:
        rule = msgspec.convert({**defaults, **given}, Rule)
    except msgspec.ValidationError as error:
        raise InputError(
            f"{where}: {error}. A severity is low, medium, high or critical; "
            f"a type is one of {', '.join(get_args(AlertType))}."
        ) from None
    if not (rule.min_bp >= 0 and 0 <= rule.cooldown_minutes <= 1440):
        raise InputError(f"{where}: the size must not be negative, and the cool-down is 0 to 1440 minutes.")
    if rule.types and not rule.kinds(for_people=False):
        raise InputError(f"{where}: its types leave nothing to send. Withdrawals come with early_jump.")
    return rule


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
