"""What the roles write to Kafka: events and rejected records for anyone, reports and notes for each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import msgspec

from consumers.engine.reports import SettledDay, Watermark
from consumers.engine.ticker.timestamp_filter import NEVER
from consumers.engine.update import Update
from consumers.signals.inputs import Openings
from model_store.storage.sealed import seal, unseal
from model_store.storage.tables import rejected_table
from stream.bars import HaltNotice
from stream.events import SCHEMA_VERSION, TABLES, Rows, to_events, to_table
from stream.kafka.chunks import framed
from stream.kafka.settings import KafkaSettings
from stream.kafka.transaction import Record

FORMAT = 3
MARKET = "market"  # the sender of the market's reports; a partition's is its number


@dataclass(frozen=True)
class PartitionStatus:
    """Where a partition, or the market, has come to. It is also the note on the group's offset."""

    offset: int = 0  # in the bars topic; for the market, summed over the partitions
    minute: int = NEVER
    progress: Watermark = Watermark(NEVER, NEVER)  # noqa: RUF009
    open_until: int = NEVER  # the close of its open day, if that has bars, plus any wait for late tickers
    finished: int | None = None  # the input was declared over, with the market at this minute
    format: int = FORMAT
    topic_id: str = ""  # of the topic that `offset` counts in; format 1 had none
    held: int = NEVER  # the earliest minute among the bars that wait for proof of their time
    claimed: int = NEVER  # the minute that a run of them has reached

    def within(self, topic_id: str) -> "PartitionStatus":
        """Nothing has been read of a topic that was made anew since."""
        return self if self.topic_id in ("", topic_id) else replace(self, offset=0, finished=None)

    def note(self) -> str:
        return msgspec.json.encode(self).decode()

    @classmethod
    def from_note(cls, note: str | None) -> "PartitionStatus":
        try:
            return msgspec.json.decode(note or "", type=cls)
        except msgspec.DecodeError:  # an operator's tool has reset the group's offsets
            return cls()


@dataclass
class Report:
    """All that one commit produced."""

    standing: PartitionStatus = field(default_factory=PartitionStatus)
    update: Update = field(default_factory=Update)
    days: list[SettledDay] = field(default_factory=list)
    openings: list[Openings] = field(default_factory=list)
    halts: list[HaltNotice] = field(default_factory=list)

    def add(self, update: Update) -> None:
        self.update.add(update)

    @property
    def is_urgent(self) -> bool:
        update = self.update
        return bool(update.rows or update.intervals or update.minutes or update.comovement or self.days)

    def records(self, sender: str, settings: KafkaSettings) -> Iterator[Record]:
        """Without its events."""
        rejected = self.update.rejected
        for row, item in zip(rejected_table(rejected).to_pylist() if rejected else (), rejected, strict=True):
            offset = {"offset": item.position, "schema_version": SCHEMA_VERSION}
            yield Record(settings.name("rejected"), row["id"].encode(), msgspec.json.encode(row | offset))
        for chunk in framed(seal(self, FORMAT)):
            yield Record(settings.name("reports"), sender.encode(), chunk, 0)


def event_records(parts: Sequence[Rows], settings: KafkaSettings) -> Iterator[Record]:
    for kind in dict.fromkeys(rows.kind for rows in parts):
        topic, subject = TABLES[kind].topic, TABLES[kind].subject
        for event in to_events(kind, to_table(kind, parts)) if topic not in settings.missing else ():
            key = next((event[name] for name in subject if event[name]), kind)
            yield Record(settings.name(topic), key.encode(), msgspec.json.encode(event))


def read_report(message: bytes) -> Report:
    return unseal(message, Report, FORMAT, "A record of the reports topic")
