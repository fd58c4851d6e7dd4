"""The knobs of the simulated market."""

import datetime as dt
import math
from dataclasses import dataclass

from stream.errors import InputError
from stream.support.flags import Settings, setting

MAX_TICKERS = 100_000


@dataclass(frozen=True)
class MarketSettings(Settings):
    section = "The market"

    tickers: int = setting(40, "How many tickers.", within=(1, MAX_TICKERS), common=True)
    days: int = setting(30, "How many trading days.", within=(1, 25_000), common=True)
    seed: int = setting(
        0, "The same seed and settings give the same market.", within=(0, math.inf), common=True
    )
    start: str = setting("2025-01-02", "The first day, YYYY-MM-DD, or the next trading day after it.")
    volatility: float = setting(
        0.25, "Annualized open-to-close volatility of a typical ticker.", within=(0.001, 5), common=True
    )
    vol_of_vol: float = setting(0.3, "Standard deviation of log volatility across days.", within=(0, 1.5))
    intraday_vol_of_vol: float = setting(
        0.25, "Standard deviation of a day's drift in log volatility.", within=(0, 1.5)
    )
    opening: float = setting(
        3.0, "Extra volatility at the open, in multiples of midday's. 0 is a flat day.", within=(0, 20)
    )
    correlation: float = setting(0.3, "Correlation of two tickers in different sectors.", within=(0, 1))
    sector_correlation: float = setting(
        0.15, "Added correlation of two tickers in one sector.", within=(0, 1)
    )
    jump_rate: float = setting(0.05, "Jumps of a ticker on its own, per day.", within=(0, 20), common=True)
    cojump_rate: float = setting(0.05, "Co-jumps of the market, per day.", within=(0, 20), common=True)
    sector_cojump_rate: float = setting(0.02, "Co-jumps of each sector, per day.", within=(0, 20))
    jump_size: float = setting(
        8.0, "Median jump, in standard deviations of a five-minute return.", within=(0.1, 100)
    )
    surge_rate: float = setting(
        0.0, "Chance that a ticker's volatility triples for an hour, per day.", within=(0, 1)
    )
    market_surge_rate: float = setting(0.0, "The same for all tickers at once.", within=(0, 1))
    missing: float = setting(0.02, "Share of minutes with no bar.", within=(0, 0.99))
    tick: float = setting(0.01, "Prices are multiples of this. 0 leaves them unrounded.", within=(0, 1))
    cojump_at: tuple[int, ...] = setting((), "Force a market co-jump at this trading minute of the last day.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.correlation + self.sector_correlation > 1:
            raise InputError("--correlation and --sector-correlation must add up to 1 or less.")
        if any(minute < 0 for minute in self.cojump_at):
            raise InputError("--cojump-at counts trading minutes from the open, so it cannot be negative.")
        if 0 < self.tick < 1e-12:
            raise InputError(f"--tick must be 0, or 1e-12 or more, not {self.tick}.")
        if not 1970 <= self.first_day().year <= 2100:
            raise InputError(f"--start must lie between 1970 and 2100, not {self.start}.")

    def first_day(self) -> dt.date:
        try:
            return dt.date.fromisoformat(str(self.start))
        except ValueError as error:
            raise InputError(f"--start takes a day as YYYY-MM-DD: {error}.") from error
