"""The studies, each as a table of text with both presets side by side."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product

import numpy as np

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from jumpwatch.calibration import moves, planted, recorded
from jumpwatch.calibration.early import LARGE_Z, MOVES, early_alarms, early_load, planted_moves
from jumpwatch.calibration.false_alarms import (
    METHODS,
    WARM_UP_DAYS,
    cojump_alarm_days,
    jump_alarms,
    surge_alarms,
)
from jumpwatch.calibration.load import alert_load
from jumpwatch.calibration.recorded import Recording, record
from jumpwatch.calibration.scenarios import SCENARIOS, SURGES, Surge, simulate
from stream.bars import BarBatch
from stream.events import Event

PRESETS = ("adaptive", "textbook")
PANELS = (10, 100, 500)
LONE_JUMPS = 0.1  # for each ticker and day
_MARKETS, _TICKERS, _DAYS = 20, 100, 20  # of each scenario, at an effort of 1
_COJUMP_DAYS = 600
_SURGE_MARKETS = 40
_LISTED = 20


@dataclass(frozen=True, slots=True)
class Figures:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]] = field(default_factory=list)


def jump_figures(analysis: Analysis, seed: int, effort: float) -> Figures:
    markets = math.ceil(_MARKETS * effort)
    figures = Figures(
        f"False jump alarms: share of {markets * _TICKERS * _DAYS:,} simulated ticker-days in each market, "
        f"after {WARM_UP_DAYS} days, at alpha {analysis.alpha:g}",
        ("market", "LM adaptive", "BNS adaptive", "LM textbook", "BNS textbook", "early"),
    )
    for scenario in SCENARIOS:
        shares = []
        for market in range(markets):
            days = list(islice(simulate(scenario, _TICKERS, (seed, market)), WARM_UP_DAYS + _DAYS))
            found = [jump_alarms(preset, days) for preset in _both(analysis)]
            early = early_alarms(analysis, days, WARM_UP_DAYS)
            shares.append([*(share for alarms in found for share in (alarms.lm, alarms.bns)), early])
        figures.rows.append((scenario.name, *(f"{share:.2%}" for share in np.mean(shares, axis=0))))
    return figures


def cojump_figures(analysis: Analysis, seed: int, effort: float) -> Figures:
    length = math.ceil(_COJUMP_DAYS * effort)
    total = length * len(SCENARIOS)
    textbook_level = "0.1% an interval" if analysis.cojump_alpha is None else "the same"
    figures = Figures(
        f"False co-jump alarms: share of {total:,} simulated days, from all those markets. "
        f"The adaptive preset states {analysis.cojump_level:.2%}; textbook BLT {textbook_level}",
        ("tickers", "single jumps", *METHODS, "textbook any two", "textbook blt"),
    )
    for tickers in PANELS:
        for lone in (0.0, LONE_JUMPS):
            adaptive, textbook = Counter[str](), Counter[str]()
            for scenario in SCENARIOS:
                days = islice(simulate(scenario, tickers, (seed,), lone), WARM_UP_DAYS + length)
                found = cojump_alarm_days(_both(analysis), days)
                adaptive += found[0]
                textbook += found[1]
            counts = *(adaptive[method] for method in METHODS), textbook["coexceedance"], textbook["blt"]
            jumps = f"{lone:g} a day" if lone else "none"
            figures.rows.append((str(tickers), jumps, *(f"{count / total:.2%}" for count in counts)))
    return figures


def surge_figures(analysis: Analysis, seed: int, effort: float) -> Figures:
    markets = math.ceil(_SURGE_MARKETS * effort)
    figures = Figures(
        f"Alarms on a day when volatility leaps and nothing jumps: {markets * len(SCENARIOS):,} simulated "
        f"markets of {_TICKERS} tickers",
        ("volatility", "tickers with a jump alert", "with an early alert", "days with a co-jump alert"),
    )
    for name, (minute, factor) in SURGES.items():
        shares, surge = [], Surge(WARM_UP_DAYS, minute, factor)
        for scenario, market in product(SCENARIOS, range(markets)):
            days = list(islice(simulate(scenario, _TICKERS, (seed, market), surge=surge), WARM_UP_DAYS + 1))
            jumps, cojump = surge_alarms(analysis, [day.tests() for day in days])
            shares.append((jumps, early_alarms(analysis, days, WARM_UP_DAYS), cojump))
        figures.rows.append((name, *(f"{share:.1%}" for share in np.mean(shares, axis=0))))
    return figures


def real_figures(name: str, config: Configuration, bars: BarBatch, seed: int) -> Iterator[Figures]:
    """The alerts that these bars raise, the planted-jump study, and the market's live co-jumps."""
    columns = []
    for analysis in _both(config.analysis):
        preset = replace(config, analysis=analysis)
        recording = record(preset, bars)
        load, warm_up = alert_load(recording), recorded.warm_up_days(len(recording.days))
        if load is None:
            yield Figures(f"{name}: the warm-up takes {warm_up} days, and there are no more", ())
            return
        column = {
            "jump alerts a ticker-day": f"{load.jumps:.3f}",
            "BNS jump days": "" if math.isnan(load.bns) else f"{load.bns:.1%}",
            **{f"market co-jumps a day: {method}": f"{rate:.2f}" for method, rate in load.market.items()},
            "intervals a day with a co-jump alert, any scope": f"{load.intervals:.2f}",
        }
        if catch := planted.planted_study(preset, bars, recording.days, seed):
            column[f"|z| that gives {planted.ALERTS_A_TICKER_DAY} alerts a ticker-day"] = (
                f"{catch.threshold:.2f}"
            )
            column["jumps planted"] = f"{catch.planted:,}"
            column["planted jumps caught"] = f"{catch.caught:.1%}"
            column["other alerts in the first half hour"] = f"{catch.at_open:.1%}"
        if strict := planted.planted_study(preset, bars, recording.days, seed, strict=True):
            column["caught with the smaller unit"] = f"{strict.caught:.1%}"
        columns.append((column, load, recording))

    (adaptive, load, recording), (textbook, _, _) = columns
    yield Figures(
        f"{name}: tickers {len(bars.symbols):,}, days {load.days:,} after {warm_up} of warm-up",
        ("", *PRESETS),
        [(label, figure, textbook.get(label, "")) for label, figure in adaptive.items()],
    )
    yield move_figures(name, bars, recording)
    yield from _rarest(f"{name}: the market's live co-jumps", load.live, "interval_end", config)
    if config.analysis.early_rate:
        default = replace(config, analysis=_both(config.analysis)[0])
        yield _early_figures(name, default, bars, recording, seed)
        market = [event for event in recording.events("early_cojump") if event["scope"] == "market"]
        yield from _rarest(f"{name}: the market's early co-jumps", market, "minute_end", config)


def shown(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def move_figures(name: str, bars: BarBatch, recording: Recording) -> Figures:
    sessions = [day.session for day in recording.days]
    told = moves.moves_told(bars, sessions, recording.events("move"), recorded.warm_up_days(len(sessions)))
    rows: list[tuple[str, ...]] = [
        (f"moves of {moves.LARGE_SIGMAS:g} deviations within an hour", f"{told.moves:,}"),
        ("  major within a minute", shown(told.major, ".1%")),
        *(
            (f"  in a message within {wait} min", shown(sent, ".1%"))
            for wait, sent in zip(moves.WAITS, told.sent, strict=True)
        ),
        (f"days of {moves.LARGE_DAY:.0%} or more", f"{told.days:,}"),
        ("  in a message", shown(told.days_sent, ".1%")),
        ("messages a ticker-day", f"{told.messages:.3f}"),
        ("most in a day", str(told.most)),
    ]
    return Figures(f"{name}: large moves, and the messages that people get", ("", ""), rows)


def _early_figures(
    name: str, config: Configuration, bars: BarBatch, recording: Recording, seed: int
) -> Figures:
    load = early_load(recording)
    rows: list[tuple[str, ...]] = [
        ("early alerts a ticker-day", shown(load.rate, ".3f")),
        ("of them in the first half hour", shown(load.at_open, ".1%")),
        ("of them withdrawn", shown(load.withdrawn, ".1%")),
        (f"five-minute alerts with |z| of {LARGE_Z} or more", f"{load.large:,}"),
        ("of them with an early alert", shown(load.foreseen, ".1%")),
        ("minutes sooner, on average", shown(load.lead_minutes, ".2f")),
    ]
    for (size, minutes), caught in zip(MOVES, planted_moves(config, bars, recording, seed), strict=False):
        move = f"{caught.planted:,} planted {size}σ " + (
            "jumps" if minutes == 1 else f"moves over {minutes} minutes"
        )
        rows.append((f"{move}: early alert in time", shown(caught.early, ".1%")))
        rows.append(("  five-minute alert", shown(caught.five_minute, ".1%")))
        rows += [("  either", shown(caught.either, ".1%"))] if minutes > 1 else []
    return Figures(f"{name}: early alerts, at --early-rate {config.analysis.early_rate:g}", ("", ""), rows)


def _rarest(title: str, cojumps: list[Event], time: str, config: Configuration) -> Iterator[Figures]:
    if not cojumps:
        return
    rarest = sorted(cojumps, key=lambda event: event["p_value"])[:_LISTED]
    figures = Figures(
        f"{title}, the {len(rarest)} rarest of {len(cojumps)}",
        (time.replace("_", " "), "mean return", "statistic", "p-value", "severity"),
    )
    for event in sorted(rarest, key=lambda event: event[time]):
        end = dt.datetime.fromisoformat(event[time]).astimezone(config.calendar.zone)
        figures.rows.append(
            (
                f"{end:%Y-%m-%d %H:%M %Z}", f"{event['ret']:+.2%}", f"{event['statistic']:.1f}",
                f"{event['p_value']:.1e}", event["severity"],
            )
        )  # fmt: skip
    yield figures


def _both(analysis: Analysis) -> tuple[Analysis, Analysis]:
    return replace(analysis, preset="adaptive"), replace(analysis, preset="textbook")
