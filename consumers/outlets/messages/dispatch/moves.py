"""For people, and programs that ask: the engine's moves. By default, a message for each `notify` row."""

from collections.abc import Iterator
from dataclasses import replace

from consumers.outlets.alerts.events import (
    MOVE,
    minute_of,
    precedence,
    severity_of,
    severity_rank,
    size_bp,
    subject_of,
    to_minute,
)
from consumers.outlets.alerts.stories import Story
from consumers.outlets.messages.dispatch.base import MUCH_WORSE, Dispatch
from consumers.outlets.messages.message import Message, Origin
from consumers.outlets.messages.state.memory import Told
from consumers.signals.words import percent, some
from stream.events import SCHEMA_VERSION, Event

BURST = 5  # this many tickers' moves in one minute are one digest, for people whom the engine does not pace


class ByMove(Dispatch):
    def of_stories(self, stories: list[Story], origin: Origin) -> Iterator[Message]:
        news: list[Story] = []
        for story in stories:
            if story.is_digest:
                news += self._cut_down(story)
            elif story.is_move or self.receiver.for_people:
                yield from self._follow(story, origin, news)
        burst = [story for story in news if story.head.get("symbol")]
        if self._is_paced or not self.receiver.for_people or len(burst) < BURST:
            burst = []
        for story in news:
            if not (burst and story.head.get("symbol")):
                message = self._of_move(story, origin)
                self._remember(story, message, alone=True)
                yield message
        if burst:
            message = self._message(_digest_of(burst), origin)
            for story in burst:
                self._remember(story, message, alone=False)
            yield message

    @property
    def _is_paced(self) -> bool:
        """Whoever watches a few names need not wait while a storm is gathered."""
        return self.receiver.level == "major" and not (self._rule.symbols or self._rule.held)

    def _follow(self, story: Story, origin: Origin, news: list[Story]) -> Iterator[Message]:
        """Add the story to `news` if it is, and give the messages that correct earlier ones."""
        told, everything = self._told(story), self.receiver.level == "all"
        if everything and not (story.is_move and story.is_withdrawn):
            yield from self._withdrawals(story, origin)
            if story.is_withdrawn:
                return
        reason = self._why_not_any(story, told) if everything else self._why_not_major(story, told)
        if told and self.receiver.can_edit and (reason or story.is_withdrawn):
            yield from self._edit(story, told, self._of_move(story, origin))
        if reason:
            self.withheld[reason] += 1
        else:
            news.append(story)

    def _why_not_major(self, story: Story, told: Told | None) -> str | None:
        row = story.head
        if not story.is_move:
            return None if row.get("notify") and not told and self._passes(row) else "rule"
        # It was news while the rules kept it back, so it is news once they do not.
        owed = not told and self.memory.told(f"owed/{story.id}") is not None
        passes = bool(told) if story.is_withdrawn and (told or owed) else self._passes(row)
        due = row["notify"] if self._is_paced else row["news"] or (row["major"] and not told)
        if passes and (due or row["news"] or owed) and not told and self._cools(row):
            passes = False
        if not passes:
            names = [f"owed/{story.id}"] * row["news"] + [f"withheld/{row['id']}"] * row["major"]
            self.memory.note(names, Told())
            return "rule"
        if due or owed:
            return None
        if row["news"] and not told:  # a digest will name it
            self.memory.note([story.id], Told(minute_of(row), size_bp(row)))
        return "folded"

    def _why_not_any(self, story: Story, told: Told | None) -> str | None:
        row, events = story.head, self._passing(story)
        if story.is_withdrawn:
            return None if told else "rule"
        wanted = MOVE in self._kinds or any(
            id.partition("/")[0] in self._kinds for id in row.get("evidence") or ()
        )
        if not (events or (story.is_move and wanted and self._passes(row))):
            return "rule"
        if not told:
            return "cooldown" if self._cools(row) else None
        grown = row.get("news") or (events and size_bp(row) >= MUCH_WORSE * told.size > 0)
        return None if (grown and minute_of(row) != told.minute) or self._adds(events, told) else "folded"

    def _cools(self, row: Event) -> bool:
        """The engine already keeps a move from repeating, so only a cool-down that was asked for applies."""
        return bool(self._rule.cooldown_minutes) and self._is_cooling(
            row | {"kind": f"{MOVE} {row.get('kind')}"}
        )

    def _of_move(self, story: Story, origin: Origin) -> Message:
        row, more = story.head, []
        if self.receiver.level == "all" or not story.is_move:
            more += self._jumped(story, self._passing(story))
        members = zip(row.get("symbols") or (), row.get("symbol_rets") or (), strict=False)
        own = [f"{s} {percent(ret)}" for s, ret in members if s in self._rule.symbols and ret is not None]
        more += [f"Yours: {some(own, len(own))}."] if own and not row.get("symbol") else []
        again = row.get("previous_ret") is not None and row["kind"] != "halt"
        status = "withdrawn" if story.is_withdrawn else "worse" if again else None
        return self._message(row, origin, more=more, status=status)

    def _remember(self, story: Story, message: Message, *, alone: bool) -> None:
        told = Told(minute_of(story.head), size_bp(story.head), message.id if alone else None, message.words)
        self.memory.note([story.id], told)
        if events := sorted(self._passing(story), key=precedence) if self.receiver.level == "all" else []:
            self.memory.hear(self._subject(events[0]), told.minute, severity_rank(events[0]))
            self._note_early(events, message)

    def _cut_down(self, story: Story) -> list[Story]:
        """The digest, with only the moves that pass the rules."""
        row = story.head
        kept = [k for k, id in enumerate(row["parts"]) if not self.memory.told(f"withheld/{id}")]
        parts = {name: [row[name][k] for k in kept] for name in row if name.startswith("part") and row[name]}
        return [replace(story, head=row | parts)] if self._is_paced and kept else []


def _digest_of(stories: list[Story]) -> Event:
    rows = sorted((story.head for story in stories), key=size_bp, reverse=True)

    parts = [
        {
            "parts": row["id"],
            "part_subjects": subject_of(row),
            "part_kinds": row.get("kind", "jump"),
            "part_statuses": row.get("status"),
            "part_rets": row.get("volatility_ratio") or row.get("ret") or row.get("lead_ret"),
            "part_starts": row.get("start") and to_minute(row["start"]),
            "part_ends": minute_of(row),
            "part_prices": row.get("price"),
            "part_day_rets": row.get("day_ret"),
        }
        for row in rows
    ]
    return {name: [part[name] for part in parts] for name in parts[0]} | {
        "type": MOVE,
        "schema_version": SCHEMA_VERSION,
        "id": f"digest/{rows[0]['id']}",
        "date": rows[0]["date"],
        "minute_end": rows[0].get("minute_end") or rows[0]["interval_end"],
        "kind": "digest",
        "scope": "market",
        "status": "final",
        "severity": severity_of(max(rows, key=severity_rank)),
    }
