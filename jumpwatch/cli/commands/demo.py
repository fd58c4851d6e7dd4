"""jumpwatch demo"""

import datetime as dt
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.settings import ServeSettings
from jumpwatch.running.console import console, stop_on_signal
from jumpwatch.settings.commands import PaceSettings
from stream.simulator.settings import MarketSettings

if TYPE_CHECKING:
    from stream.bars import Reading
    from stream.calendars.calendar import Calendar

HISTORY_DAYS = 60
BOOK_NAMES = 24
JOINS_AT_MINUTE = 148  # of the session: enough of the day to fill the charts
COJUMPS_AT_MINUTES = (47, 152)


def demo(
    serve: ServeSettings,
    alerts: AlertSettings,
    speed: Annotated[float, typer.Option(help="Times the market's pace.")] = 90,
    tickers: Annotated[int, typer.Option(help="How many tickers.")] = 80,
    seed: Annotated[int, typer.Option(help="The same seed gives the same market.")] = 0,
) -> None:
    """Watch a simulated market, warmed up, in the browser. Nothing is kept.

    jumpwatch demo --speed 30
    """
    stop = stop_on_signal()
    import tempfile

    from consumers.analysis import Analysis
    from consumers.engine.configuration import Configuration
    from jumpwatch.running.live import Input, run_locally
    from stream.simulator.names import sectors, symbols

    pace = PaceSettings(speed)
    calendar = Configuration().calendar
    today = dt.date.today()
    past = list(
        takewhile(lambda s: s.date < today, calendar.sessions(today - dt.timedelta(2 * HISTORY_DAYS)))
    )
    sessions = past[-HISTORY_DAYS - 1 :]
    market = MarketSettings(
        tickers, len(sessions), seed, str(sessions[0].date), jump_rate=0.6, cojump_at=COJUMPS_AT_MINUTES
    )
    feed = Input(_readings(market, calendar), "simulated", pace.speed, sessions[-1].open + JOINS_AT_MINUTE)
    console(stderr=True).print(
        f"A simulated market of {tickers} tickers at {speed:g} times real time. Ctrl-C stops it."
    )
    with tempfile.TemporaryDirectory(prefix="jumpwatch-demo-") as folder:
        positions, store = Path(folder, "positions.csv"), Path(folder, "store")
        positions.write_text(_book(symbols(market), seed))
        config = Configuration(Analysis(positions=positions), sectors=sectors(market))
        run_locally(feed, config, store, serve, alerts, stop, stay=True)


def _book(tickers: list[str], seed: int) -> str:
    """A long/short book, as a file."""
    rng = random.Random(seed)
    held = rng.sample(tickers, min(len(tickers), BOOK_NAMES))
    values = (rng.randrange(5, 45) * 100_000 * (-1 if i % 5 in (1, 3) else 1) for i in range(len(held)))
    return "symbol,value\n" + "".join(
        f"{symbol},{value}\n" for symbol, value in zip(held, values, strict=True)
    )


def _readings(market: MarketSettings, calendar: "Calendar") -> Iterator["Reading"]:
    from stream.bars import Reading
    from stream.simulator.market import simulate_days

    yield from (Reading(day.bars) for day in simulate_days(market, calendar))
    later = simulate_days(replace(market, days=market.days + 250, cojump_at=()), calendar)
    yield from (Reading(day.bars) for day in islice(later, market.days, None))
