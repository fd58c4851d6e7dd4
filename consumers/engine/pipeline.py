"""The two stages joined in one process, as replay and stdin drive them."""

from collections import Counter
from collections.abc import Iterable, Iterator

from consumers.engine.configuration import Configuration
from consumers.engine.ticker.report import TickerStep
from consumers.engine.update import Update
from stream.bars import Reading
from stream.support.codec import State


class Engine:
    def __init__(self, config: Configuration) -> None:
        self.tickers = config.ticker_stage()
        self.market = config.market_stage()

    def feed(self, reading: Reading) -> Iterator[Update]:
        if reading.rejected or reading.duplicates:
            yield Update(rejected=reading.rejected, bars=Counter(duplicate=reading.duplicates))
        yield from self._pass_on(self.tickers.feed(reading.bars))

    def tick(self, seconds: float) -> Iterator[Update]:
        return self._pass_on(self.tickers.tick(seconds))

    def finish(self) -> Iterator[Update]:
        return self._pass_on(self.tickers.finish())

    def recap(self) -> Update:
        update = self.tickers.recap()
        update.comovement = self.market.recap()
        update.running = [running] if (running := self.tickers.running()) else []
        return update

    def _pass_on(self, steps: Iterable[TickerStep]) -> Iterator[Update]:
        for step in steps:
            update = step.update
            self.market.accept(update.intervals, step.days)
            later = self.market.advance(step.progress)
            # An interval's jumps and co-jumps travel together, so that a market-wide move is one message.
            if live := next(later, None):
                update.rows += live.rows
                update.comovement = live.comovement
            yield update
            yield from later

    def state(self) -> State:
        return {"tickers": self.tickers.state(), "market": self.market.state()}

    def restore(self, state: State) -> None:
        self.tickers.restore(state["tickers"])
        self.market.restore(state["market"])
