"""How a feed stands, for the dashboard, /readyz and the metrics."""

from dataclasses import dataclass, field
from typing import Literal

FeedState = Literal["connecting", "backfilling", "live", "reconnecting", "failed"]


@dataclass(frozen=True)
class FeedStatus:
    name: str  # as given to --feed
    state: FeedState
    detail: str = ""  # a plain sentence, which never holds a key
    progress: float | None = None  # of a backfill, from 0 to 1
    reconnects: int = 0
    refused: dict[str, str] = field(default_factory=dict)  # the vendor's reason, by ticker
