"""Tests the market and each sector as each interval closes, and again at the close."""

from collections.abc import Iterator

import numpy as np

from consumers.signals.cojump.close import close_cojumps, intervals_of
from consumers.signals.cojump.events import COJUMP
from consumers.signals.cojump.live import LiveCojumps
from consumers.signals.cojump.returns import cojump_returns
from consumers.signals.detector import Context, MarketDetector, Output
from consumers.signals.inputs import MarketClose, MarketIntervals
from consumers.signals.state import State, Value
from consumers.statistics.catalogue.market_day import MarketDay
from consumers.statistics.catalogue.registry import absent_partners, market_extras

NOT_TESTED = "not tested"


class Cojumps(MarketDetector):
    name, emits = "cojump", (COJUMP,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._live = LiveCojumps(context.analysis, context.sectors)
        # The tickers in the last close, or in today's fullest interval if that is more.
        self.fields = {**self._live.fields, "market_size": Value(int, int)}

    def derive(self, state: State, first: int) -> None:
        self._live.derive(state, first)

    def on_interval(self, state: State, intervals: MarketIntervals) -> list[Output]:
        block = intervals.block
        cojumps, comovement = self._live.test(state, block)
        seen = block.joint.sum(axis=0)
        size = np.maximum(np.maximum.accumulate(seen), max(state.market_size, 1))
        state.market_size = int(size[-1])
        for rows in cojumps:
            column = intervals_of(rows, block.session) - block.first
            rows.columns["coverage"] = seen[column] / size[column]
        return [*cojumps, *comovement]

    def on_close(self, state: State, day: MarketClose) -> Iterator[Output]:
        analysis, sectors, usable = self.context.analysis, self.context.sectors, day.usable
        symbols, ret = day.symbols[usable], day.ret[usable]
        cojumps, status = close_cojumps(analysis, sectors, day.session, symbols, ret, day.adjusted[usable])
        yield cojump_returns(day, sectors, cojumps, analysis.alpha, tested=status != NOT_TESTED)
        yield {"blt_status": np.array([NOT_TESTED, status], object)[usable.view(np.int8)]}
        if analysis.extras:
            pattern = None if day.pattern is None else day.pattern[usable]
            market = MarketDay(day.session, symbols, np.nan_to_num(ret), sectors, analysis.alpha, pattern)
            extras, more = market_extras(analysis.extras, market)
            cojumps += more
            for name, values in extras.items():
                column = np.full(len(usable), np.nan)
                column[usable] = values
                yield {name: column}
        for rows in cojumps:
            rows.columns["coverage"] = np.full(
                len(rows), len(symbols) / max(state.market_size, len(symbols), 1)
            )
            yield rows
        if not day.late:
            state.market_size = len(symbols)
            yield from absent_partners(analysis.extras, day.symbols)
