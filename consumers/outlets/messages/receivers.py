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

from consumers.outlets.alerts.events import released_kinds
from consumers.outlets.messages.notice import NOTICE_TYPES
from consumers.outlets.messages.rules import EVERY_TYPE, Rule
from consumers.outlets.messages.settings import AlertSettings, Level, Time
from consumers.outlets.secrets import resolve
from consumers.signals.registry import SIGNALS
from stream.errors import InputError

KINDS = ("webhook", "slack", "alertmanager", "apprise", "file")
SLACK_API = "https://slack.com/api"
_OWN_KEYS = {"secret": "webhook", "channel": "slack", "api": "slack"}  # and the kind that each is for
_LISTS = ("symbols", "types", "mute", "briefs")  # which may be written with commas
_NAMES = ("sectors", "scheduled")  # which may have a comma in them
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
        """Alertmanager counts as a program: its routes were written against the released labels."""
        return self.kind in ("slack", "apprise")

    @property
    def can_edit(self) -> bool:
        """Whether its messages can be changed once sent."""
        return self.rule.group and (self.kind == "alertmanager" or self.token is not None)

    @property
    def level(self) -> Level:
        return self.rule.level or ("major" if self.for_people and not self.rule.chooses_by_itself else "all")

    @property
    def kinds(self) -> frozenset[str]:
        """The signals that it gets. A program gets one that the releases did not send it only by asking."""
        rule, robot = self.rule, self.kind in ("webhook", "file")
        if EVERY_TYPE in rule.types or (self.for_people and not rule.types):
            kinds = set(SIGNALS)
        else:
            usual = released_kinds() if robot else [kind for kind, s in SIGNALS.items() if s.evidence]
            kinds = SIGNALS.keys() & (rule.types or usual)
        if not robot:  # people choose early alerts with `early`, not with `types`
            kinds |= {kind for kind, signal in SIGNALS.items() if signal.early_of in kinds}
        kinds = {
            k
            for k in kinds - rule.mute
            if not SIGNALS[k].withdraws and (rule.early or not SIGNALS[k].early_of)
        }
        return frozenset(kinds | {kind for kind, signal in SIGNALS.items() if signal.withdraws in kinds})

    @property
    def briefs(self) -> frozenset[str]:
        """Those that it names, or both if it asks for their type."""
        asked = self.rule.briefs or (get_args(Time) if "brief" in self.rule.types else ())
        return frozenset(() if "brief" in self.rule.mute else asked)

    def wants_notice(self, type: str) -> bool:
        """People get it whatever their other rules. A program must ask, but not Alertmanager for health."""
        asked = self.for_people or (self.kind, type) == ("alertmanager", "health")
        asked |= not self.rule.types.isdisjoint({type, EVERY_TYPE})
        return asked and type not in self.rule.mute


def receivers_of(settings: AlertSettings, *, rules_only: bool = False) -> list[Receiver]:
    """With `rules_only` no secret is read, and without any receiver the flags make one for people."""
    defaults = {
        "level": settings.alert_level,
        "mute": settings.alert_mute,
        "severity": settings.alert_severity,
        "min_bp": settings.alert_min_bp,
        "symbols": settings.alert_symbols,
        "sectors": settings.alert_sectors,
        "types": settings.alert_types,
        "held": settings.alert_held,
        "min_pnl": settings.alert_min_pnl,
        "amounts": settings.alert_amounts,
        "briefs": settings.alert_briefs,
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
    if rules_only and not tables:
        tables["people"] = {"slack": ""}
    return [_receiver(name, table, defaults, rules_only) for name, table in tables.items()]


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


def _receiver(name: str, table: Any, defaults: Mapping[str, Any], rules_only: bool) -> Receiver:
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
    receiver = Receiver(name, kind, "", _rule(given, defaults, where))
    if not receiver.kinds and receiver.rule.types.isdisjoint(NOTICE_TYPES):
        raise InputError(
            f"{where}: its types leave nothing to send. A withdrawal comes with its early alert."
        )
    if rules_only:
        return receiver
    receiver = replace(receiver, address=own[kind] if kind == "file" else resolve(own[kind]))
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
    if isinstance(scheduled := given.get("scheduled"), bool):
        given["scheduled"] = "any" if scheduled else "none"
    values = {**defaults, **given}
    for key in (*_LISTS, *_NAMES):
        items = [values[key]] if isinstance(values[key], str) else values[key]
        if key in _LISTS and isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
            items = [name.strip() for item in items for name in item.split(",") if name.strip()]
        values[key] = items
    try:
        rule = msgspec.convert(values, Rule)
    except msgspec.ValidationError as error:
        raise InputError(
            f"{where}: {error}. A level is major or all; a severity is low, medium, high or critical; "
            "a brief is morning or closing."
        ) from None
    types = [*SIGNALS, *NOTICE_TYPES, EVERY_TYPE]
    for unknown in sorted((rule.types | rule.mute).difference(types)):
        raise InputError(f"{where}: {unknown!r} is unknown; a type is one of {', '.join(types)}.")
    if not (min(rule.min_bp or 0, rule.min_pnl or 0) >= 0 and 0 <= (rule.cooldown_minutes or 0) <= 1440):
        raise InputError(f"{where}: the size must not be negative, and the cool-down is 0 to 1440 minutes.")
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
