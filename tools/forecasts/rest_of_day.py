"""Scores the rest-of-day forecast, and fits its constant: python -m tools.forecasts.rest_of_day DATA

It writes the constant to model_store/priors.json. Nothing here is random.
"""

import json
import sys
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

import jumpwatch
from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from model_store.forecasting.nowcast import rest_of_day
from model_store.har.losses import qlike
from model_store.priors import FILE, PRIORS
from stream.bars import BarBatch
from tools.forecasts.panels import FITTED, KEPT_BACK, bars

LOOKS = (1 / 13, 1 / 6, 1 / 3, 1 / 2, 2 / 3, 5 / 6)  # shares of the session's minutes
CANDIDATES = np.arange(0.1, 2.01, 0.05).round(2)
CRASH = 50.0  # a day this many times its forecast would decide the fit alone


def looks(frame: pd.DataFrame, calendar: str, preset: str) -> pd.DataFrame:
    """What the desk knew at six times of each full day, beside the `rest` of the variance that came."""
    tables = jumpwatch.replay(frame, calendar=calendar, preset=preset)
    config = Configuration(Analysis(calendar=calendar, preset=preset))  # type: ignore[arg-type]
    stage, frame = config.ticker_stage(), frame.sort_values("timestamp", kind="stable")
    codes, symbols = pd.factorize(frame.symbol)
    minutes = frame.timestamp.to_numpy("datetime64[m]").astype(np.int64)
    columns = codes.astype(np.int32), minutes, frame.close.to_numpy(float), frame.open.to_numpy(float)
    sessions = config.calendar.sessions(frame.timestamp.iloc[0].date())
    seen, start = [], 0
    for session in takewhile(lambda session: session.open <= minutes[-1], sessions):
        for end in session.ends[[round(look * session.n_intervals) - 1 for look in LOOKS]].tolist():
            stop = int(minutes.searchsorted(end))
            list(stage.feed(BarBatch(list(symbols), *(column[start:stop] for column in columns))))
            start, now = stop, stage.running()
            if now is not None and now.session == session and session.n_minutes == session.full_minutes:
                known = {"so_far": now.columns["rv"], "share": now.columns["elapsed_share"]}
                seen.append(pd.DataFrame({"symbol": now.symbols, "date": session.date, **known}))
    days = tables.daily.query("status == 'ok'")[["symbol", "date", "rv"]]
    days = days.merge(tables.forecasts[["symbol", "date", "variance"]])
    found = pd.concat(seen).astype({"date": days.date.dtype}).merge(days).eval("rest = rv - so_far")
    return found[(found.rest > 0) & (found.rv < CRASH * found.variance)]


def loss(seen: pd.DataFrame, even_share: float) -> float:
    return qlike(seen.rest, rest_of_day(seen.variance, seen.so_far, seen.share, even_share)).mean()


def main(data: Path) -> None:
    seen = {
        (name, preset): looks(pd.read_parquet(bars(data, name)), calendar, preset)
        for name, calendar in (FITTED | KEPT_BACK).items()
        for preset in ("adaptive", "textbook")
    }
    fitted = [part for (name, _), part in seen.items() if name in FITTED]
    best = float(min(CANDIDATES, key=lambda candidate: sum(loss(part, candidate) for part in fitted)))
    FILE.write_text(json.dumps(PRIORS | {"even_share": best}, indent=1) + "\n")
    print(f"The constant is {best}. QLIKE; that of the forecast times the share left; mean actual / forecast")
    for (name, preset), part in seen.items():
        plain = qlike(part.rest, (1 - part.share) * part.variance).mean()
        ratio = (part.rest / rest_of_day(part.variance, part.so_far, part.share, best)).mean()
        print(f"{name:20} {preset:9} {loss(part, best):.3f} {plain:.3f} {ratio:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
