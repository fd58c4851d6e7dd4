"""Builds a window from the state and a run of minutes, and at the close learns from the day."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from consumers.signals.inputs import MarketClose, MarketMinutes
from consumers.signals.move import history
from consumers.signals.move.paths import QUORUM, accumulate, fill_index
from consumers.signals.move.surges import close_surges
from consumers.signals.move.tracks import KEPT_MINUTES, gather, make_room, scatter
from consumers.signals.move.window import Grid, Window
from consumers.signals.state import State
from consumers.statistics.cojumps.scopes import Scopes
from consumers.statistics.market_index import FEWEST, group_returns, without_each
from consumers.statistics.time_of_day import day_share, hours_of
from stream.support.arrays import Array, Floats, Ints, Strings
from stream.support.kernel import kernel

REACH = 2.5  # the median ticker's deviations: one that is further from its scope counts as if it were there


class Layout:
    def __init__(self, sectors: Mapping[str, str], benchmark: str | None) -> None:
        self._scopes, self._benchmark = Scopes(sectors), benchmark

    def window(self, state: State, minutes: MarketMinutes) -> Window:
        session, rows, count = minutes.session, minutes.rows, len(minutes.rows)
        make_room(state, session)
        now, kept = gather(state, "now", rows), min(minutes.first, KEPT_MINUTES)
        offset = minutes.first - kept
        returns = np.empty((minutes.stop - offset, len(now)), np.float32)
        returns[:kept] = gather(state, "returns", rows, slice(kept))
        returns[kept:, :count], returns[kept:, count:] = minutes.ret, np.nan
        path = np.empty((len(returns) + 1, len(now)), np.float32)
        path[0] = now["base"]
        accumulate(returns, path, 0, len(now))

        shares, intervals = history.minute_shares(session, state.pattern)
        intervals = intervals[offset : minutes.stop]
        slots = hours_of(session).slot[intervals[0] : intervals[-1] + 1]
        days = now["pattern_days"].astype(np.float32)
        excess = history.excess(gather(state, "sizes", rows, slots), days, state.pattern[:, slots])
        expected = gather(state, "absences", rows, slots) <= history.ABSENT * days
        grid = Grid(
            offset, kept, returns, path, np.r_[0, shares.cumsum()], intervals - intervals[0], excess, expected
        )
        sector = self._scopes.sector_of(minutes.symbols)
        window = Window(session, grid, now, minutes.symbols, self._scopes.names, sector, minutes.price)

        _note_first_bars(window, np.flatnonzero(now["opened"][:count] < 0))
        gaps = minutes.gaps
        now["gap"][window.columns(gaps.symbols.tolist())] = gaps.ret
        reach = REACH * state.volatility * np.sqrt(shares[offset : minutes.stop])
        follows = self._benchmark is not None and state.benchmark == self._benchmark
        if follows:
            _follow(window, _place(minutes.symbols, self._benchmark))
        for scope in range(follows, len(self._scopes.names)):
            self._fill_scope(window, scope, reach)
        return window

    def _fill_scope(self, window: Window, scope: int, reach: Floats) -> None:
        grid, now, column = window.grid, window.now, window.market + scope
        members: Ints = np.flatnonzero(window.sector == scope) if scope else np.arange(window.market)
        name = "sector_anchor" if scope else "market_anchor"
        anchors, scratch = now[name][members], np.empty((2, len(members)))
        fill_index(
            grid.returns,
            grid.path,
            grid.first,
            members,
            column,
            now["weight"][members],
            anchors,
            reach,
            scratch,
        )
        now[name][members] = anchors
        if now["opened"][column] < 0:
            _note_first_bars(window, np.array([column]))
            if (opened := int(now["opened"][column])) >= 0:
                members = window.members(column, opened + 1)
                rets = now["gap"][members] + grid.path[opened - grid.offset, members]
                rets = rets[np.isfinite(rets)]
                now["gap"][column] = np.median(rets) if len(rets) >= FEWEST else np.nan

    def keep(self, state: State, rows: Ints, window: Window) -> None:
        grid, now, kept = window.grid, window.now, min(window.ended, KEPT_MINUTES)
        now["base"] = grid.path[len(grid.returns) - kept]
        _last_prices(window.prices, now)
        scatter(state, "now", rows, now)
        scatter(state, "returns", rows, grid.returns[len(grid.returns) - kept :], slice(kept))

    def empty_window(self, state: State, day: MarketClose) -> Window:
        """It names the subjects, and has no minutes."""
        none = np.empty(0)
        grid = Grid(day.session.n_minutes, 0, none, none, none, none.astype(int), none, none.astype(bool))
        sector = self._scopes.sector_of(day.symbols)
        return Window(
            day.session, grid, gather(state, "now", day.rows), day.symbols, self._scopes.names, sector, none
        )

    def learn(self, state: State, day: MarketClose, day_sigmas: float) -> Iterator[str]:
        """Gives any warning."""
        session, rows, count = day.session, day.rows, len(day.rows)
        make_room(state, session)
        now, sector = gather(state, "now", rows), self._scopes.sector_of(day.symbols)
        shares = history.interval_shares(session, state.pattern)
        reach, weights = REACH * state.volatility * np.sqrt(shares), now["weight"][:count]
        whole, scopes = day.usable, np.arange(len(self._scopes.names))
        groups = [whole & (sector == scope) if scope else whole for scope in scopes]
        indices = np.array([group_returns(day.ret[group], weights[group], reach) for group in groups])
        market = np.tile(indices[0], (len(now), 1))
        c = _place(day.symbols, self._benchmark)
        state.benchmark = None if c is None else self._benchmark
        if c is not None:
            indices[0] = market[:] = day.ret[c]
        elif whole.sum() >= FEWEST:
            market[:count][whole] = without_each(indices[0], day.ret[whole], weights[whole], reach)
        if self._benchmark and c is None:
            yield f"--benchmark {self._benchmark} had no bar on {session.date}. All tickers stand in for it."
        ret = np.concatenate([day.ret, indices])
        whole = np.r_[whole, np.isfinite(indices).mean(axis=1) >= QUORUM]
        history.learn_betas(now, ret, market, shares)

        filled = np.where(np.isnan(ret), 0, ret)
        variance = (filled * filled).sum(axis=1)
        whole &= variance > 0
        variances, changes = gather(state, "variances", rows), gather(state, "changes", rows)
        history.learn_variance(now, variances, np.where(whole, variance / day_share(session), np.nan))
        night = np.nan_to_num(now["gap"]) if session.round_the_clock else now["gap"]
        change = np.where(whole, night + filled.sum(axis=1), np.nan)
        large = np.where(np.arange(len(now)) < count, history.LARGE_DAY, history.LARGE_SHARED_DAY)
        history.learn_day_scale(now, variances, changes, change, day_sigmas, large)
        scatter(state, "variances", rows, variances)
        scatter(state, "changes", rows, changes)

        whole[count:] = False
        if whole.any():
            sizes, absences = gather(state, "sizes", rows), gather(state, "absences", rows)
            history.learn_patterns(session, ret, np.flatnonzero(whole), now, sizes, absences, state.pattern)
            scatter(state, "sizes", rows, sizes)
            scatter(state, "absences", rows, absences)
            state.volatility = math.sqrt(np.median(now["variance"][whole]))
        now["weight"] = np.where(
            now["variance"] > 0, np.minimum(state.volatility**2 / now["variance"], 1), now["weight"]
        )
        close_surges(now)
        scatter(state, "now", rows, now)


def _place(symbols: Strings, symbol: str | None) -> int | None:
    c = int(np.searchsorted(symbols, symbol or ""))
    return c if c < len(symbols) and symbols[c] == symbol else None


def _follow(window: Window, benchmark: int | None) -> None:
    grid, now, market = window.grid, window.now, window.market
    if benchmark is not None:
        grid.returns[:, market], grid.path[:, market] = grid.returns[:, benchmark], grid.path[:, benchmark]
        now["opened"][market], now["gap"][market] = now["opened"][benchmark], now["gap"][benchmark]


def _note_first_bars(window: Window, columns: Ints) -> None:
    grid = window.grid
    first = np.isfinite(grid.returns[grid.first, columns])
    window.now["opened"][columns[first]] = window.began
    if len(later := columns[~first]):
        seen = np.isfinite(grid.returns[grid.first :, later])
        window.now["opened"][later] = np.where(seen.any(axis=0), window.began + seen.argmax(axis=0), -1)


@kernel
def _last_prices(prices: Array, now: Array) -> None:
    for c in range(prices.shape[1]):
        for k in range(len(prices) - 1, -1, -1):
            if not math.isnan(prices[k, c]):
                now[c].price = prices[k, c]
                break
