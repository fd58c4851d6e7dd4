"""The largest events of one kind in a run, kept in bounded memory."""

import numpy as np

from stream.events import Event, Kind, Rows, to_events, to_table

_MOST_PARTS = 2000


class Biggest:
    def __init__(self, kind: Kind, shown: int) -> None:
        self._kind, self._shown = kind, shown
        self._parts: list[Rows] = []

    def add(self, rows: Rows) -> None:
        # Only between days, so that no move is cut in two.
        if len(self._parts) > _MOST_PARTS and rows.columns["date"][0] != self._parts[-1].columns["date"][-1]:
            self._parts = [self._top()]
        self._parts.append(rows)

    def events(self) -> list[Event]:
        return to_events(self._kind, to_table(self._kind, [self._top()]))

    def _top(self) -> Rows:
        parts = self._parts
        names = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
        rows = Rows(
            self._kind, {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
        )
        if "move_id" in names:  # as each move stood in the end
            newest = dict(zip(rows.columns["move_id"].tolist(), range(len(rows)), strict=True))
            rows = rows.take(np.fromiter(newest.values(), np.intp))
            priced = ~np.isin(rows.columns["kind"], ("digest", "surge"))
            rows = rows.take(priced & (rows.columns["status"] != "withdrawn"))
        size = np.nan_to_num(np.abs(rows.columns.get("ret", np.zeros(len(rows)))))
        return rows.take(np.argsort(-size, kind="stable")[: self._shown])
