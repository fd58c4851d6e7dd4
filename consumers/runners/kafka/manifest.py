"""What a deployment remembers of its own making, so that it notices when its state has gone."""

import time
from dataclasses import dataclass, field

from kafka import KafkaAdminClient

from stream.errors import StoreError
from stream.kafka.offsets import identities
from stream.kafka.settings import KafkaSettings

FORMAT = 1
STATE_TOPICS = ("ticker-state", "market-state", "router-state", "forecast-state", "forecast-work")
_SPREAD_SECONDS = 1.0  # for every broker to hear of a new topic


@dataclass(frozen=True)
class Manifest:
    """The defaults are those of a deployment from a release that kept none."""

    topic_ids: dict[str, str] = field(default_factory=lambda: {"ticker-state": "", "market-state": ""})
    seeded: bool | None = None  # whether it began with a store's state
    format: int = FORMAT

    def check(self, admin: KafkaAdminClient, settings: KafkaSettings) -> None:
        """Going on from an empty state topic would repeat every event."""
        if self._lost(admin, settings):
            time.sleep(_SPREAD_SECONDS)
            if lost := self._lost(admin, settings):
                raise StoreError(
                    f"The topic {lost} was deleted, and the deployment's state with it. Going on would "
                    "repeat events, so nothing was changed. See 'Recovery' in docs/reference/kafka.md."
                )

    def _lost(self, admin: KafkaAdminClient, settings: KafkaSettings) -> str | None:
        known = {settings.name(suffix): topic_id for suffix, topic_id in self.topic_ids.items()}
        found = identities(admin, list(known))
        return next((n for n in known if n not in found or known[n] not in ("", found[n].id)), None)
