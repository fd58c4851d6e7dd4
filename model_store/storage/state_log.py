"""A stage's state in one partition of a compacted topic: a snapshot, and a journal of the input since.

The keys are `snapshot/N`, `journal/N` and `partial/N`, each a chunk, and `head`, which says how many of
them count. A new snapshot starts the journal over, so compaction bounds the topic. The stages are
deterministic: loading the snapshot and applying the journal again gives the state of the last commit.
`partial` holds the input messages of which only a part has been read.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from kafka import TopicPartition

from model_store.storage.sealed import seal, unseal
from model_store.storage.store import StoreInfo
from stream.errors import StoreError
from stream.kafka.chunks import Assembler, Partial, cut, framed
from stream.kafka.transaction import Record
from stream.support.codec import State

FORMAT = 3
MIN_JOURNAL_BYTES = 2 << 20
MAX_JOURNAL_CHUNKS = 3000  # each commit adds at least one, and a takeover applies them all


@dataclass(frozen=True)
class Snapshot:
    info: StoreInfo  # the journal after it must be applied with these settings
    state: State
    side_files: bytes = b""  # and with what these said


@dataclass(frozen=True)
class Head:
    offset: int = 0  # in the input, of the first record that the state does not hold
    snapshot_chunks: int = 0
    snapshot_bytes: int = 0
    journal_chunks: int = 0
    journal_bytes: int = 0
    topic_id: str = ""  # of the input, to which the offset is tied; format 1 had none
    partial_chunks: int | None = None  # format 1 kept them in the snapshot and the journal


class StateLog:
    def __init__(self, partition: TopicPartition) -> None:
        self.partition = partition
        self.head = Head()

    def load(self, records: Iterable[Any]) -> tuple[Snapshot | None, list[bytes], Partial | None]:
        """The snapshot, the journal's entries and the partial input, from all the committed records."""
        name = f"The state in {self.partition.topic}, partition {self.partition.partition},"
        latest = {record.key.decode(): record.value for record in records}
        if "head" not in latest:
            return None, [], None
        self.head = head = unseal(latest["head"], Head, FORMAT, name)
        try:
            snapshot = b"".join(latest[f"snapshot/{i}"] for i in range(head.snapshot_chunks))
            chunks = [latest[f"journal/{i}"] for i in range(head.journal_chunks)]
            unread = b"".join(latest[f"partial/{i}"] for i in range(head.partial_chunks or 0))
        except KeyError as error:
            raise StoreError(
                f"{name} lacks the record {error}. See 'Recovery' in docs/reference/kafka.md."
            ) from error
        assembler = Assembler()
        commits = filter(None, (assembler.add("", chunk) for chunk in chunks))
        entries = [entry for commit in commits for entry in unseal(commit, list[bytes], FORMAT, name)]
        del latest, chunks
        partial = unseal(unread, Partial, FORMAT, name) if unread else {}
        return (
            unseal(snapshot, Snapshot, FORMAT, name),
            entries,
            None if head.partial_chunks is None else partial,
        )

    def advance(
        self,
        offset: int,
        topic_id: str,
        entries: list[bytes],
        snapshot: Callable[[], Snapshot],
        partial: Partial,
        *,
        whole: bool = False,
        hurried: bool = False,
    ) -> list[Record]:
        """The records that bring the log up to date: `entries`, or the `whole` state once that is cheaper."""
        head = self.head
        journal = seal(entries, FORMAT) if entries else b""
        size = head.journal_bytes + len(journal)
        fullness = max(
            size / max(head.snapshot_bytes, MIN_JOURNAL_BYTES), head.journal_chunks / MAX_JOURNAL_CHUNKS
        )
        # A snapshot would delay alerts, so it waits for a quieter commit, but not for ever.
        whole |= fullness > (2 if hurried else 1)
        values: dict[str, bytes | memoryview]
        if whole or not head.snapshot_chunks:
            data = seal(snapshot(), FORMAT)
            values = {f"snapshot/{i}": chunk for i, chunk in enumerate(cut(data))}
            self.head = Head(offset, len(values), len(data))
        else:
            values = {f"journal/{i}": chunk for i, chunk in enumerate(framed(journal), head.journal_chunks)}
            self.head = replace(
                head, offset=offset, journal_chunks=head.journal_chunks + len(values), journal_bytes=size
            )
        unread = cut(seal(partial, FORMAT)) if partial else []
        values |= {f"partial/{i}": chunk for i, chunk in enumerate(unread)}
        self.head = replace(self.head, topic_id=topic_id, partial_chunks=len(unread))
        values["head"] = seal(self.head, FORMAT)
        return [
            Record(self.partition.topic, k.encode(), v, self.partition.partition) for k, v in values.items()
        ]
