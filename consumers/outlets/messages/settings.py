"""Who receives alerts, and which."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from stream.errors import InputError
from stream.support.flags import Settings, setting

Severity = Literal["low", "medium", "high", "critical"]
Level = Literal["major", "all"]
Time = Literal["morning", "closing"]

_SECRET = "Takes env:NAME or file:PATH too."


@dataclass(frozen=True, repr=False)  # addresses are secrets
class AlertSettings(Settings):
    section = "Alerts"

    webhook: str | None = setting(
        None, f"POST each alert as JSON to this URL. {_SECRET}", common=("run", "test-alert")
    )
    webhook_secret: str | None = setting(None, f"The key that signs webhook requests. {_SECRET}")
    slack: str | None = setting(
        None, f"A Slack incoming-webhook URL, or a bot token. {_SECRET}", common=("run", "demo", "test-alert")
    )
    slack_channel: str | None = setting(
        None, "The channel that a Slack bot token posts to.", common=("test-alert",)
    )
    alertmanager: str | None = setting(
        None, f"The base URL of an Alertmanager. {_SECRET}", common=("test-alert",)
    )
    apprise: str | None = setting(
        None, f"An Apprise URL, for Teams, Telegram, e-mail and more. {_SECRET}", common=("test-alert",)
    )
    alert_file: Path | None = setting(None, "Append each alert to this JSON Lines file.")
    receivers: Path | None = setting(
        None,
        "A TOML file of further receivers, each with its own rules.",
        common=("run", "test-alert", "preview"),
    )
    alert_level: Level | None = setting(
        None,
        "Send major moves, or all. People get major ones, unless a severity, a size or a type is set.",
        common=("run", "preview"),
    )
    alert_severity: Severity | None = setting(None, "Send nothing less severe.", common=("preview",))
    alert_min_bp: float | None = setting(None, "Send no smaller move, in basis points.", common=("preview",))
    alert_symbols: tuple[str, ...] = setting(
        (),
        "Send only alerts about these tickers, such as NVDA,AAPL.",
        flag="alert-symbol",
        common=("run", "preview"),
    )
    alert_sectors: tuple[str, ...] = setting((), "Send only alerts about this sector.", flag="alert-sector")
    alert_types: tuple[str, ...] = setting(
        (),
        "Send only these types of event, such as move, or all. "
        "Without it a webhook or a file gets jump and cojump.",
        flag="alert-type",
    )
    alert_mute: tuple[str, ...] = setting((), "Never send these types, such as health.")
    alert_held: bool = setting(False, "Send only alerts about tickers in --positions, and about the books.")
    alert_min_pnl: float | None = setting(
        None,
        "Send only moves that made or lost the positions this much, with their amounts.",
        common=("preview",),
    )
    alert_amounts: bool = setting(False, "Show positions and amounts in messages.")
    alert_briefs: tuple[str, ...] = setting(
        (), "Send this brief each day: morning or closing.", flag="alert-brief"
    )
    alert_early: bool = setting(True, "Tell people of a move within its minute, before the five-minute test.")
    alert_scheduled: tuple[str, ...] = setting(
        (), "Send only alerts that fall on this event of --schedule, on `any`, or on `none`."
    )
    alert_suspect: bool = setting(False, "Send suspected bad prints and possible splits too.")
    alert_cooldown_minutes: int | None = setting(
        None,
        "Market minutes before a ticker or scope alerts again in the same direction, unless more severe. "
        "Without it: none for moves, and 15 for the tests' events.",
    )
    alert_history: bool = setting(False, "Send alerts about old bars too, as in a replay.")
    alert_health: bool = setting(True, "Tell people when the monitor cannot see, and when it can again.")
    alert_max_age_minutes: int = setting(
        30, "An event older than this by the wall clock is history.", within=(1, math.inf)
    )
    alert_gather_seconds: float = setting(
        1.0, "How long a test's event waits for its move; 12 times that in a crowd.", within=(0, 60)
    )
    alert_timeout_seconds: float = setting(10.0, "How long to wait for a receiver.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.alert_timeout_seconds <= 300:
            raise InputError("--alert-timeout-seconds must be above 0 and at most 300.")
