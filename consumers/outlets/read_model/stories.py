"""A day's stories, of which a storm has thousands, with a hundred thousand events behind them.

So each is listed by its head alone, and gets its tickers and its events only when it is shown.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from consumers.outlets.alerts.events import MOVE, minute_of, size_bp, symbols_of
from consumers.outlets.alerts.stories import Story, stories_of
from consumers.outlets.read_model.figures import DayEvents
from consumers.signals.registry import SIGNALS
from stream.events import Event, about, to_events


class DayStories:
    def __init__(self, events: DayEvents) -> None:
        self._moves = moves = events[MOVE].filter(pc.field("kind") != "digest")
        ids = (
            moves["move_id"]
            .combine_chunks()
            .take(order := pc.sort_indices(moves, [("revision", "descending")]))
        )
        self._heads = heads = moves.take(order.take(pc.index_in(ids.unique(), ids)))
        self._rows = {id: row for row, id in enumerate(heads["move_id"].to_pylist())}
        self._evidence = heads["evidence"].combine_chunks()
        self._tests = {kind: table for kind, table in events.items() if kind in SIGNALS and kind != MOVE}
        claimed = self._evidence.flatten()
        loose = _events(
            {kind: t.filter(pc.invert(pc.is_in(t["id"], claimed))) for kind, t in self._tests.items()}
        )
        plain = [field.name for field in heads.schema if not pa.types.is_list(field.type)]
        stories = [Story(head["move_id"], head, []) for head in to_events(MOVE, heads.select(plain))]
        first = to_events(MOVE, moves.filter(pc.field("revision") == 0).select(["id", "minute_end"]))
        self._began = {event["id"]: minute_of(event) for event in (*first, *loose)}
        self.listed = sorted(  # newest first
            [*stories, *stories_of(loose)], key=lambda s: (self.began(s), size_bp(s.head), s.id), reverse=True
        )

    def began(self, story: Story) -> int:
        return self._began.get(story.id) or minute_of(story.head)

    def naming(self, symbols: Collection[str]) -> set[str]:
        """The ids of the stories that these tickers were part of."""
        if not symbols:
            return set()
        own = [id for table in self._tests.values() for id in about(table, symbols)["id"].to_pylist()]
        found = set(about(self._moves, symbols)["move_id"].to_pylist()) | self.holding(own)
        wanted = set(symbols)
        return found | {s.id for s in self.listed if not wanted.isdisjoint(symbols_of(s.head))}

    def holding(self, ids: Collection[str]) -> set[str]:
        """The ids of the stories that have one of these ids, or such an event."""
        wanted, among = set(ids), pc.is_in(self._evidence.flatten(), pa.array(list(ids), pa.string()))
        rows = pc.list_parent_indices(self._evidence).filter(among)
        found = {s.id for s in self.listed if s.id in wanted or any(e["id"] in wanted for e in s.events)}
        return found | set(self._heads["move_id"].take(rows).to_pylist())

    def filled(
        self, stories: Sequence[Story], whole: Collection[str], symbol: str | None = None
    ) -> list[Story]:
        """With their events. A broad move that is not among `whole` gets no ticker's but `symbol`'s."""
        moves = [story for story in stories if story.is_move]
        rows = pa.array([self._rows[story.id] for story in moves], pa.int64())
        heads = to_events(MOVE, self._heads.take(rows).drop_columns("evidence"))
        evidence = self._evidence.take(rows)
        everything = evidence.filter(
            pa.array([bool(s.head["symbol"]) or s.id in whole for s in moves], pa.bool_())
        )
        tests = {}
        for kind, table in self._tests.items():
            wanted = pc.is_in(table["id"], everything.flatten())
            if "symbol" not in table.column_names:
                wanted = pc.is_in(table["id"], evidence.flatten())
            elif symbol is not None:
                wanted = pc.or_(wanted, pc.equal(table["symbol"], symbol))
            tests[kind] = table.filter(wanted)
        by_id = {event["id"]: event for event in _events(tests)}
        among = pc.is_in(evidence.flatten(), pa.array(list(by_id), pa.string()))
        filled = {
            story.id: replace(story, head=head, events=[]) for story, head in zip(moves, heads, strict=True)
        }
        places = pc.list_parent_indices(evidence).filter(among).to_pylist()
        for place, id in zip(places, evidence.flatten().filter(among).to_pylist(), strict=True):
            filled[moves[place].id].events.append(by_id[id])
        return [filled.get(story.id, story) for story in stories]


def _events(tables: DayEvents) -> list[Event]:
    return [event for kind, table in tables.items() for event in to_events(kind, table)]
