"""What is usual, learned at each close: volatility, its pattern over the day, and betas."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from consumers.signals.move.tracks import WILDEST
from consumers.signals.move.tuning import CLOSING_SIGMAS
from consumers.statistics.market_index import beta_terms
from consumers.statistics.time_of_day import day_share, hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import kernel

RECENT_GAIN = 1 - 0.5 ** (1 / 1.5)  # a half-life of a day and a half
SURE_DAYS = 10
FEWEST_CHANGES = 20  # with fewer, the scale from close to close leans on the day's volatility
WITH_NIGHT = 1.2  # the deviation from close to close over that from open to close
LARGE_DAY, LARGE_SHARED_DAY = 0.08, 0.03  # of a ticker, and of the market or a sector
LARGE_CLOSE, LARGE_CLOSE_SIGMAS = 0.095, 2.0  # a close 10% away is major in all but the wildest tickers
_MEDIAN_ERROR = 1.3  # the factor by which the median of 60 days may be too low by chance
MEDIAN_TO_SD = 1.4826
PATTERN_KEPT = 0.99  # each day
OWN_PATTERN_KEPT = 0.97
PRIOR_DAYS = 3.0  # what the market's pattern is worth in a ticker's own
_PRIOR_RETURNS, _NEIGHBOURS_RETURNS = 4.0, 20.0
_MOST_TICKERS = 10  # tickers move together, so a day of more of them teaches little more
_CLIP = 4.0
BETA_KEPT = 0.5 ** (1 / 20)  # a half-life of 20 days
_BETA_PRIOR_DAYS = 0.5  # at a beta of 1
ABSENT = 0.15  # a ticker without a bar at some time on more of its days is not expected then


def learn_variance(now: Array, variances: Array, today: Floats) -> None:
    """Expect the greater of the last month's median and the last few days' mean. NaN teaches nothing."""
    seen = today > 0
    variances[seen] = np.c_[variances[seen, 1:], today[seen]]
    now["days"] += seen
    recent = now["recent"] + np.maximum(RECENT_GAIN, 1 / np.maximum(now["days"], 1)) * (today - now["recent"])
    now["recent"] = np.where(seen, np.where(np.isnan(recent), today, recent), now["recent"])
    doubt = np.maximum(1 / np.maximum(now["days"], 1) - 1 / SURE_DAYS, 0)  # a few days may all have been calm
    now["variance"] = np.maximum(median_of(variances), now["recent"]) * (1 + doubt)


def learn_day_scale(
    now: Array, variances: Array, changes: Array, today: Floats, sigmas: float, large: Floats
) -> None:
    """A median of three months, so that a crash is still large in the third week of a crisis.

    Before the close a move needs `sigmas` of them, since many come back, unless it is also `large`.
    """
    seen = np.isfinite(today)
    changes[seen] = np.c_[changes[seen, 1:], np.abs(today[seen])]
    trust = np.minimum(np.isfinite(changes).sum(axis=1) / FEWEST_CHANGES, 1) ** 2
    guess = WITH_NIGHT * np.sqrt(median_of(variances))
    scale = trust * MEDIAN_TO_SD * np.nan_to_num(median_of(changes)) + (1 - trust) * guess
    scale = now["day_scale"] = np.maximum(scale, guess / 4)  # a coarse tick leaves many days unchanged
    sure = np.clip(guess, scale, _MEDIAN_ERROR * scale)
    bar = np.minimum(sigmas * sure, np.maximum(large, CLOSING_SIGMAS * np.where(trust == 1, scale, sure)))
    now["day_bar"] = np.fmin(bar, WILDEST)
    closing = np.where(trust == 1, CLOSING_SIGMAS * scale, now["day_bar"])
    now["closing_bar"] = np.minimum(closing, np.maximum(LARGE_CLOSE, LARGE_CLOSE_SIGMAS * scale))


def median_of(values: Array) -> Floats:
    """Of each row without its NaN, and NaN if that is all it has. Many times as fast as `np.nanmedian`."""
    ordered, count, rows = np.sort(values, axis=1), np.isfinite(values).sum(axis=1), np.arange(len(values))
    return (ordered[rows, (count - 1) // 2].astype(float) + ordered[rows, count // 2]) / 2


def learn_betas(now: Array, ret: Floats, market: Floats, pattern: Floats) -> None:
    """Each day counts alike, however wild, so that one crash does not set the betas for months."""
    top, bottom = beta_terms(ret, market, pattern)
    seen = bottom > 0
    share = np.isfinite(ret).mean(axis=1)
    today = np.divide(top, bottom, out=np.zeros(len(top)), where=seen)
    days = now["beta_days"] * BETA_KEPT + _BETA_PRIOR_DAYS
    # A day on which the ticker ran wild for its own reasons says little.
    noise = np.divide(np.nansum(ret * ret / pattern, axis=1), bottom, out=np.ones(len(top)), where=seen)
    usual = np.where(now["beta_days"] > 0, now["beta_noise"], noise)
    weight = seen * share * np.minimum(_CLIP * usual / np.maximum(noise, 1e-12), 1)
    now["beta"] += weight / (days + weight) * (today - now["beta"])
    now["beta_noise"] = usual + seen * (np.minimum(noise, _CLIP * usual) - usual) / (days + 1)
    now["beta_days"] = days - _BETA_PRIOR_DAYS + weight


def interval_shares(session: Session, pattern: Floats) -> Floats:
    """Each interval's share of a whole day's variance. The built-in shape gives way within a day or two."""
    hours = hours_of(session)
    sums, counts = pattern[:, hours.slot]
    around = (_beside(sums) + _PRIOR_RETURNS) / (_beside(counts) + _PRIOR_RETURNS)
    ratio = (sums + _NEIGHBOURS_RETURNS * around) / (counts + _NEIGHBOURS_RETURNS)
    shares = np.diff(hours.elapsed) * ratio**2
    return shares / shares.sum() * day_share(session)


def minute_shares(session: Session, pattern: Floats) -> tuple[Floats, Ints]:
    """The same for each trading minute, and its interval."""
    within, intervals = _within_intervals(session)
    return interval_shares(session, pattern)[intervals] * within, intervals


def excess(sizes: Array, days: Array, pattern: Floats) -> Array:
    """Each ticker's variance by time of day over the market's, where it is far above it; otherwise 1.

    One ticker's pattern is noisy, but a product that opens at its own hour must not be news every day.
    """
    usual = _usual_sizes(pattern)
    ratio = np.square((sizes / usual + np.float32(PRIOR_DAYS)) / (days + np.float32(PRIOR_DAYS)))
    return np.maximum(np.minimum(ratio * ratio / 4, ratio), 1)


def learn_patterns(
    session: Session, ret: Floats, whole: Ints, now: Array, sizes: Array, absences: Array, pattern: Floats
) -> None:
    """`ret` holds the day's returns, and `whole` the rows of the tickers that had a whole day."""
    hours, today = hours_of(session), np.zeros(session.n_intervals)
    built_in, usual = (
        np.sqrt(np.diff(hours.elapsed) * 2 / math.pi),
        _usual_sizes(pattern[:, hours.slot])[:, 0],
    )
    _add_day(ret, whole, built_in, usual, hours.slot, now, sizes, absences, today)
    count = min(len(whole), _MOST_TICKERS)
    pattern[:, hours.slot] *= PATTERN_KEPT
    pattern[0, hours.slot] += count * today / len(whole)
    pattern[1, hours.slot] += count


@kernel
def _add_day(
    ret: Floats, whole: Ints, built_in: Floats, usual: Array, slots: Ints, now: Array, sizes: Array,
    absences: Array, total: Floats,
) -> None:  # fmt: skip
    for c in whole:
        variance, days = 0.0, now[c].pattern_days
        for value in ret[c]:
            variance += 0.0 if math.isnan(value) else value * value
        for k, slot in enumerate(slots):
            absent = math.isnan(ret[c, k])
            size = 0.0 if absent else abs(ret[c, k]) / (math.sqrt(variance) * built_in[k])
            own = max((sizes[slot, c] + PRIOR_DAYS * usual[k]) / (days + PRIOR_DAYS), usual[k])
            sizes[slot, c] = OWN_PATTERN_KEPT * sizes[slot, c] + min(size, _CLIP * own)
            absences[slot, c] = OWN_PATTERN_KEPT * absences[slot, c] + absent
            total[k] += size
        now[c].pattern_days = OWN_PATTERN_KEPT * days + 1


def _usual_sizes(pattern: Floats) -> Array:
    return ((pattern[0] + 1) / (pattern[1] + 1)).astype(np.float32)[:, None]


def _beside(values: Floats) -> Floats:
    return np.convolve(np.pad(values, 2), (0.5, 1, 0, 1, 0.5), "valid")


@lru_cache(maxsize=4)
def _within_intervals(session: Session) -> tuple[Floats, Array]:
    """Each minute's share of its interval's variance, and its interval."""
    close = session.close + session.closing_auction
    minutes = np.diff(hours_of(replace(session, interval=1, close=close, closing_auction=False)).elapsed)
    intervals = np.repeat(np.arange(session.n_intervals), np.diff(session.edges))
    return minutes / np.add.reduceat(minutes, session.edges[:-1])[intervals], intervals
