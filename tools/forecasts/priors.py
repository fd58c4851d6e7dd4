"""Fits model_store/priors.json: python -m tools.forecasts.priors DATA

DATA is the folder of real market data. Nothing here is random, and no fit reads the old priors.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import jumpwatch
from model_store.daily.measures import read_daily
from model_store.evaluation.full_sample import whole_history
from model_store.har.auto import AUTO, FURTHER_TERMS
from model_store.har.days import Days
from model_store.har.design import Task, build_design
from model_store.priors import FILE, PRIORS
from model_store.risk.agenda import LAGS
from stream.support.arrays import Floats
from tools.forecasts.panels import FITTED, bars

RIDGE = 30.0  # in weighted days, on every coefficient
MOST_RETURN = 60.0  # a squared return over the month's RV


def ridge(x: Floats, y: Floats, weights: Floats) -> Floats:
    return np.linalg.solve((x.T * weights) @ x + RIDGE * np.eye(x.shape[1]), (x.T * weights) @ y)


def weight(dates: Floats) -> Floats:
    """As in the pooled fit, a day of n tickers is worth √n days of one."""
    return np.full(len(dates), np.sqrt(len(np.unique(dates)) / len(dates)))


def term_priors(panels: list[pd.DataFrame]) -> dict[str, object]:
    """What the earlier terms predict of each further one, and the slopes on what they leave."""
    position = AUTO.term_names.index(FURTHER_TERMS[0].name)
    earlier = replace(AUTO, terms=tuple(t for t in AUTO.terms[: position - 1]))
    calendar = replace(AUTO, terms=tuple(term for term in AUTO.terms if term.common))
    parts = []
    for frame in panels:
        history = whole_history(read_daily(frame), AUTO.columns, None, AUTO.market_means)
        columns = history.last(history.capacity)
        design = build_design(Task(earlier), columns, sys.maxsize)
        valid = design.valid
        past = Days({name: values[:, :-1] for name, values in columns.items()}, valid.shape[1], design.dates)
        x, kinds = (a.transpose(0, 2, 1)[valid] for a in (design.x, calendar.regressors(past)))
        further = np.column_stack([term.values(past)[valid] for term in FURTHER_TERMS])
        y, weights = np.clip(design.y[valid], -3, 3), weight(design.dates[valid])
        # Each market has a calendar of its own.
        on_calendar = ridge(np.hstack([kinds, x[:, 1:]]), y, 10 * weights)[: kinds.shape[1]]
        parts.append((x, further, y - kinds @ on_calendar, weights))
    x, further, y, weights = map(np.concatenate, zip(*parts, strict=True))
    known = np.isfinite(further)
    expected = np.array(
        [ridge(x[k], values[k], 10 * weights[k]) for values, k in zip(further.T, known.T, strict=True)]
    )
    left = np.where(known, further - x @ expected.T, 0)
    slopes = ridge(np.hstack([x, left]), y, weights)[x.shape[1] :]
    return {
        term.name: {"prior": slope, "expected": dict(zip(earlier.term_names, row, strict=True))}
        for term, slope, row in zip(FURTHER_TERMS, slopes, expected, strict=True)
    }


def scaled(frame: pd.DataFrame) -> pd.DataFrame:
    """Each full day's RV and squared returns, over the mean RV of the ticker's days before."""
    frame = frame[(frame.status == "ok") & (frame.day_share > 0.9) & (frame.rv > 0)]
    frame = frame.assign(date=pd.to_datetime(frame.date)).sort_values(["symbol", "date"], ignore_index=True)
    usual = frame.groupby("symbol").rv.transform(lambda rv: rv.ewm(span=10, min_periods=3).mean().shift())
    return frame.assign(
        usual=usual,
        session=frame.rv / usual,
        night=frame.overnight_ret**2 / usual,
        whole=(frame.ret + frame.overnight_ret) / np.sqrt(usual),
        long=frame.groupby("symbol").date.diff().dt.days > 1,
    )


def night_share(frames: list[pd.DataFrame], long: bool) -> float:
    days = pd.concat(frames).dropna(subset="night")
    days = days[days.long == long].assign(night=lambda d: d.night.clip(upper=MOST_RETURN))
    by_date = days.groupby("date")[["night", "session"]].mean()
    return by_date.night.sum() / by_date.session.sum()


def earnings_effects(frames: list[pd.DataFrame], dates: pd.DataFrame) -> dict[str, list[float]]:
    """The session that reacted is the date's or the next, whichever opened with the larger gap."""
    found = []
    for frame in frames:
        marked = frame.merge(dates.assign(reports=True), how="left").reports.notna().to_numpy()
        ordinary = frame[~pd.Series(marked).rolling(7, center=True, min_periods=1).max().astype(bool)]
        units = ordinary[["session", "night"]].clip(upper=MOST_RETURN).mean().to_numpy()
        for row in np.flatnonzero(marked):
            near = frame.iloc[max(row - 1, 0) : row + 4]
            if len(near) < 5 or near.symbol.nunique() > 1 or near[["usual", "night"]].isna().any(axis=None):
                continue
            late = int(abs(near.overnight_ret.iloc[2]) > abs(near.overnight_ret.iloc[1]))
            values = np.column_stack([near.rv, near.overnight_ret**2])[late : late + len(LAGS)]
            found.append(values / near.usual.iloc[0] / units)
    ratios = np.array(found)
    # The largest twentieth is held back, so that no single collapse decides.
    day, night = np.minimum(ratios, np.quantile(ratios, 0.95, axis=0)).mean(axis=0).T
    print(f"{len(found)} earnings dates")
    # Earnings that the file lacks swell the ordinary nights. No night near earnings is taken to be calmer.
    return {"day": day.tolist(), "night": np.maximum(night, 1).tolist()}


def tail_degrees(frames: list[pd.DataFrame]) -> float:
    """Of the Student's t with variance 1 that is likeliest to have given the standardized returns."""
    grid = np.arange(3, 12.1, 0.5)
    likelihood = np.zeros(len(grid))
    for frame in frames:
        frame = frame.dropna(subset="whole")
        z = frame.whole.to_numpy() / np.sqrt((frame.whole**2).clip(upper=MOST_RETURN).mean())
        densities = stats.t.logpdf(z[:, None], grid, scale=np.sqrt(1 - 2 / grid))
        likelihood += weight(frame.date.to_numpy()) @ densities
    return float(grid[likelihood.argmax()])


def main(data: Path) -> None:
    panels = {name: jumpwatch.replay(bars(data, name), calendar=on).daily for name, on in FITTED.items()}
    frames = {name: scaled(frame) for name, frame in panels.items()}
    stocks = [frames[name] for name, calendar in FITTED.items() if calendar == "XNYS"]
    fx = [frames[name] for name, calendar in FITTED.items() if calendar == "FX"]
    dates = pd.read_csv(data / "schedules" / "us_earnings_dates.csv", parse_dates=["date"]).drop_duplicates()
    with np.errstate(all="ignore"):
        priors = {
            "nights": {
                "exchange": [night_share(stocks, long) for long in (False, True)],
                "round_the_clock": [0.0, night_share(fx, True)],
            },
            "tail_degrees": tail_degrees(list(frames.values())),
            "earnings": earnings_effects(stocks, dates),
            "terms": term_priors(list(panels.values())),
        }
    rounded = json.loads(json.dumps(priors), parse_float=lambda text: round(float(text), 3))
    rounded["earnings"] = PRIORS["earnings"] | rounded["earnings"]  # term_structure.py fits the rest
    FILE.write_text(json.dumps(PRIORS | rounded, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
