"""What a fit gives back."""

import datetime as dt
from dataclasses import KW_ONLY, dataclass

import pandas as pd

from model_store.evaluation.newey_west import two_sided_p
from stream.support.arrays import Floats


def coefficient_table(terms: list[str], values: Floats, errors: Floats) -> pd.DataFrame:
    """A row per term: `coefficient`, `std_error`, `t` and `p_value`."""
    table = pd.DataFrame({"coefficient": values, "std_error": errors}, pd.Index(terms, name="term"))
    table["t"] = table["coefficient"] / table["std_error"]
    table["p_value"] = table["t"].map(two_sided_p)
    return table


@dataclass(frozen=True)
class Estimate:
    """One model, fitted to one ticker or one panel."""

    model: str
    name: str  # the ticker, "market" or a sector
    horizon: int
    coefficients: pd.DataFrame  # see `coefficient_table`
    n: int  # observations
    first: dt.date  # and last: the days that were forecast
    last: dt.date
    r_squared: float  # in the model's form; of a panel, within tickers
    forecasts: pd.Series  # by ticker, from its last day, for a full session
    _: KW_ONLY
    target: str = "rv"  # the column that a regression explains
    year: int | None = None  # where each year is fitted alone
    clipped: tuple[str, ...] = ()  # the tickers whose forecast was held to the range of the sample
    doubts: tuple[str, ...] = ()  # such as a term that never varies

    @property
    def label(self) -> str:
        """Its name, and its year if it has one."""
        return self.name if self.year is None else f"{self.name} {self.year}"


@dataclass(frozen=True)
class HarEstimate(Estimate):
    lags: int  # of the Newey-West errors
    fixed_effects: pd.Series | None  # by ticker, in a panel
