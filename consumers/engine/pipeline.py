"""The stages joined in one process, as replay and stdin drive them."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import ForecastStage
from consumers.engine.market.stage import as_untested
from consumers.engine.reports import PartitionNews, SettledDay, TickerStep
from consumers.engine.turning_back import turn_back_forecasts, turned_back
from consumers.engine.update import Closing, Update
from stream.bars import Reading
from stream.support.codec import State


class Engine:
    def __init__(self, config: Configuration, forecasts: ForecastStage | None = None) -> None:
        self._config = config
        self.tickers = config.ticker_stage()
        self.market = config.market_stage()
        self.forecasts = forecasts or ForecastStage(config)

    def feed(self, reading: Reading) -> Iterator[Update]:
        if reading.rejected or reading.duplicates:
            yield Update(rejected=reading.rejected, bars=Counter(duplicate=reading.duplicates))
        self.market.accept(PartitionNews(intervals=[], days=[], halts=reading.halts))
        yield from self._pass_on(self.tickers.feed(reading.bars))

    def tick(self, seconds: float) -> Iterator[Update]:
        return self._pass_on(self.tickers.tick(seconds))

    def finish(self) -> Iterator[Update]:
        return self._pass_on(self.tickers.finish())

    def reloaded(self) -> Iterator[Update]:
        """Call it when the side files have changed, and at the start."""
        update = self.market.reloaded()
        return self.with_forecasts([update] if update != Update() else [])

    def backfill(self, readings: Iterable[Reading]) -> Iterator[Update]:
        """Take the past, in time order, of tickers that are new here. Co-jumps that were tested stand."""
        side, days, later = self._config.ticker_stage(), list[SettledDay](), list[Reading]()
        settled = self.tickers.progress.settled

        def past(steps: Iterable[TickerStep]) -> Iterator[Update]:
            for step in steps:
                days.extend(step.days)
                rows = step.update.rows + [part.alerts for part in step.openings if part.alerts]
                rows += [as_untested(day) for day in step.days]
                yield Update(rows=rows, rejected=step.update.rejected, bars=step.update.bars)

        for reading in readings:
            early = reading.bars.minute < settled
            later.append(replace(reading, bars=reading.bars[~early]))
            yield from past(side.feed(reading.bars[early]))
        yield from past(side.finish(settled))
        self.tickers.adopt(side, np.arange(len(side.symbols)))
        self.forecasts.add_history(days)
        for reading in later:
            yield from self.feed(reading)

    def turn_back(self, now: int) -> str:
        """Return from where wrong timestamps have taken the stages. Gives the words for the log."""
        symbols = self.tickers.turn_back(now)
        self.market.turn_back(now)
        turn_back_forecasts(self.forecasts.forecaster, now)
        return turned_back(symbols or [])

    def recap(self) -> Update:
        update = self.tickers.recap()
        update.comovement = self.market.recap()
        update.running = [running] if (running := self.tickers.running()) else []
        return update

    def with_forecasts(self, news: Iterable[Update | Closing]) -> Iterator[Update]:
        for item in news:
            if isinstance(item, Closing):
                yield from self.forecasts.close(item)
                continue
            handoffs, item.handoffs = item.handoffs, []
            yield item
            yield from self.forecasts.take(handoffs) if handoffs else ()

    def _pass_on(self, steps: Iterable[TickerStep]) -> Iterator[Update]:
        for step in steps:
            update = step.update
            self.market.accept(step.news)
            later = self.with_forecasts(self.market.advance(step.progress))
            # An interval's jumps and co-jumps travel together, so that a market-wide move is one message.
            if live := next(later, None):
                update.add(live)
            yield update
            yield from later

    def state(self) -> State:
        return self.state_later(copied=False)()

    def state_later(self, *, copied: bool) -> Callable[[], State]:
        """If `copied`, bars may be fed before the call, as long as the forecaster is left alone."""
        tickers, market = self.tickers.state(), self.market.state()
        if copied:
            tickers, market = copy.deepcopy((tickers, market))
        forecaster = self.forecasts.forecaster
        market["after_forecasts"] = self.forecasts.detectors.state()
        return lambda: {"tickers": tickers, "market": market | {"forecaster": forecaster.state()}}

    def restore(self, state: State) -> None:
        self.tickers.restore(state["tickers"])
        self.market.restore(state["market"])
        self.forecasts.forecaster.restore(state["market"]["forecaster"])
        self.forecasts.detectors.restore(state["market"].get("after_forecasts", {}))
