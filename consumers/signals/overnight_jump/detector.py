"""Each ticker's night: the return from its last close to today's first price, and any alert on it."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile

import numpy as np

from consumers.signals.detector import TickerDetector
from consumers.signals.inputs import Arrivals, Columns, FirstBars, Openings, TickerClose
from consumers.signals.overnight_jump import gap_test
from consumers.signals.overnight_jump.gap_test import JUMP_Z, NIGHTS, Breaks
from consumers.signals.overnight_jump.listed import check_listed
from consumers.signals.state import Field, State
from consumers.statistics.severity import severity
from consumers.statistics.splits import DOUBT, QUIET_NIGHT, SMALLEST_GAP, SURE, describe_split, weigh_split
from stream.calendars.actions import NEAR, Action
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.events import SEVERITIES, Rows
from stream.intraday import Gaps
from stream.support.arrays import Bools, Floats, Ints

SHORTEST_BREAK_MINUTES = 90  # where one session ends as the next begins, a shorter silence is no night
LONGEST_ABSENCE = 250  # sessions; after more, the name may be another firm's
WILD_DAY = 2.5  # times the usual volatility: a gap in doubt that such a day follows was real
_RARITY_STEPS = (5e-3, 1.5e-3, 3e-4)
_SIZE_WEIGHT = 0.25  # in severity, a gap counts as a five-minute move of this share of its size


@dataclass
class _Verdicts:
    ret: Floats  # NaN where there is nothing to test
    z: Floats
    skipped: Floats  # whole sessions without a bar
    split: Floats  # the likeliest ratio, of a gap that is large enough to be one
    chance: Floats


class OvernightJumps(TickerDetector):
    """Its alerts leave through `MarketGaps`."""

    name = "overnight_jump"
    fields = {
        # Of the last settled day with a price.
        "close": Field(),
        "close_stamp": Field(),
        "session_close": Field(),
        "ret": Field(today=True),  # NaN until the first bar, and where it is unknown
        "doubted": Field(today=True),  # a gap that may be a split
        "split_used": Field(),  # the listed date, as an ordinal, of the last split that the bars showed
        "nights": Field(NIGHTS, 0),
    }

    def on_bars(self, state: State, bars: Arrivals) -> Iterator[Openings | str]:
        if bars.first is None:
            return
        session, first, rows, gaps = bars.session, bars.first, bars.first.rows, bars.first.gaps
        breaks, since = _breaks(self.context.calendar, session, state, first)
        sd = gap_test.usual_size(state.nights, breaks)
        scale = np.where(np.isnan(sd), QUIET_NIGHT, sd)
        closes = np.where(first.restated | np.isnan(breaks.missed_nights), np.nan, state.close[rows])
        yield from self._adjust(state, first, since, closes, scale)
        ret, skipped = np.log(gaps.price / closes), breaks.missed_nights
        silent = session.stamp(gaps.minute) - state.close_stamp[rows] > SHORTEST_BREAK_MINUTES
        slept = silent | (breaks.break_minutes > 0)
        tested = np.where(slept, ret, np.nan)
        verdicts = _Verdicts(tested, tested / sd, skipped, np.full(len(rows), np.nan), np.zeros(len(rows)))
        volume = _log_volumes(bars, first)
        yield from self._weigh_splits(state, first, verdicts, scale, volume)
        suspect = verdicts.chance > DOUBT
        # Missing days are no night, and nor is a silence where the market never shuts. Only a jump counts.
        is_night = slept & (skipped == 0) & (self.context.calendar.name != "24/7")
        real = np.where(~suspect & (is_night | (abs(verdicts.z) > JUMP_Z)), tested, np.nan)
        state.ret[rows] = np.where(np.isnan(real) & ~is_night & ~suspect & (skipped == 0), 0 * ret, real)
        state.doubted[rows] = np.where(suspect & (verdicts.chance < SURE), tested, np.nan)
        gaps.ret[:], gaps.z[:] = real, np.where(np.isnan(real), np.nan, verdicts.z)
        gap_test.learn_nights(state.nights, breaks, np.where(is_night, real, np.nan), sd, volume)
        jumped = (gap_test.p_value(verdicts.z) < self.context.analysis.alpha) | suspect
        yield Openings(gaps, _alerts(gaps, verdicts, jumped) if jumped.any() else None)

    def on_close(self, state: State, day: TickerClose) -> Iterator[Columns]:
        nights, doubted = state.nights[day.rows], state.doubted[day.rows]
        was_real = ~np.isnan(doubted) & (day.columns["rv"] > WILD_DAY**2 * nights["fast"] * nights["slow"])
        yield {"overnight_ret": np.where(was_real & (nights["days"] > 0), doubted, state.ret[day.rows])}
        state.close[day.rows], state.close_stamp[day.rows] = day.close, day.close_stamp
        state.session_close[day.rows] = day.session.close
        state.reset("ret")
        state.reset("doubted")
        gap_test.learn_days(state.nights, day.rows, day.columns["rv"], day.usable)

    def show_running(self, state: State, rows: Ints, closed: int) -> Columns:
        return {"overnight_ret": state.ret[rows]}

    def _adjust(
        self, state: State, first: FirstBars, since: Ints, closes: Floats, sd: Floats
    ) -> Iterator[str]:
        """Put `closes` on the footing of today's prices, by the listed actions that the bars bear out."""
        gaps, known = first.gaps, ~np.isnan(closes)
        if not (known.any() and self.context.actions.value.symbols):
            return
        today, earliest = gaps.session.date, dt.date.fromordinal(int(since[known].min()))
        listed: dict[str, list[Action]] = {}
        for action in self.context.actions.value.after(earliest - NEAR, today + NEAR):
            listed.setdefault(action.symbol, []).append(action)
        for i, symbol in enumerate(gaps.symbols.tolist() if listed else ()):
            if not (known[i] and symbol in listed):
                continue
            row, last = first.rows[i], dt.date.fromordinal(int(since[i]))
            own = [
                action
                for action in listed[symbol]
                if action.date > last - NEAR
                and (action.split == 1 or not action.date.toordinal() <= state.split_used[row])
            ]
            closes[i], used, warning = check_listed(own, last, today, closes[i], gaps.price[i], sd[i])
            if used:
                state.split_used[row] = used.toordinal()
            if warning:
                yield f"--actions, {symbol} on {today}: {warning}."

    def _weigh_splits(
        self, state: State, first: FirstBars, verdicts: _Verdicts, sd: Floats, volume: Floats
    ) -> Iterator[str]:
        for i in np.flatnonzero(abs(verdicts.ret) > SMALLEST_GAP).tolist():
            symbol, night = first.gaps.symbols[i], state.nights[first.rows[i]]
            excess = volume[i] - night["volume"] if night["volumes"] >= 3 else math.nan
            ratio, chance = weigh_split(verdicts.ret[i], sd[i], excess)
            if symbol not in self.context.actions.value.covered:
                verdicts.split[i], verdicts.chance[i] = ratio, chance
            elif chance >= SURE:
                yield (
                    f"--actions, {symbol} on {first.gaps.session.date}: the gap looks like a split of "
                    f"{describe_split(ratio)}, but none is listed, so it counts as real."
                )


def _breaks(calendar: Calendar, session: Session, state: State, first: FirstBars) -> tuple[Breaks, Ints]:
    """What lies between each ticker's last bar and its first today; and its last day, as an ordinal."""
    closed = state.session_close[first.rows]
    longest, skipped = np.full((2, len(closed)), np.nan)
    since = np.zeros(len(closed), np.int64)
    for close in np.unique(closed[closed < session.close]).tolist():
        last = calendar.session_from(int(close) - 1)
        later = islice(calendar.sessions(last.date), LONGEST_ABSENCE)
        sessions = list(takewhile(lambda s: s.close <= session.close, later))
        if len(sessions) > 1 and sessions[-1].close == session.close:
            own = closed == close
            longest[own] = max(after.open - before.close for before, after in pairwise(sessions))
            skipped[own], since[own] = len(sessions) - 2, last.date.toordinal()
    unseen = first.gaps.minute + np.maximum(closed - 1 - state.close_stamp[first.rows], 0)
    return Breaks(first.rows, longest, unseen / session.full_minutes + skipped, skipped), since


def _log_volumes(bars: Arrivals, first: FirstBars) -> Floats:
    if not len(bars.bars.volume):
        return np.full(len(first.rows), np.nan)
    volume = bars.bars.volume[first.place]
    return np.log(np.where(volume > 0, volume, np.nan))


def _alerts(gaps: Gaps, verdicts: _Verdicts, jumped: Bools) -> Rows:
    ret, z, skipped, split, chance = (part[jumped] for part in vars(verdicts).values())
    suspect, sure = chance > DOUBT, chance >= SURE
    severities = severity(gap_test.rarity(z), ret * _SIZE_WEIGHT, _RARITY_STEPS)
    severities[suspect], severities[sure] = SEVERITIES[1], SEVERITIES[0]
    notes = np.full(len(ret), None, object)
    notes[skipped > 0] = [
        f"after {n:.0f} day{'s' * (n > 1)} without bars" for n in skipped[skipped > 0].tolist()
    ]
    notes[suspect] = [f"possible split {describe_split(ratio)}" for ratio in split[suspect].tolist()]
    columns = {
        "symbol": gaps.symbols[jumped],
        "date": np.full(len(ret), gaps.session.date, "datetime64[D]"),
        "ret": ret,
        "z": z,
        "p_value": gap_test.p_value(z),
        "severity": severities,
        "suspect": suspect,
        "minute_end": (gaps.session.stamp(gaps.minute[jumped]) + 1).astype("datetime64[m]"),
        "price": gaps.price[jumped],
        "note": notes,
        "split": np.where(sure, split, np.nan),
    }
    return Rows("overnight_jump", columns)
