"""The whole page."""

import base64
import hashlib
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from consumers.outlets.report.alerts import cojumps_by_sign, distinct_cojumps, jump_alerts
from consumers.outlets.report.contents import Contents, load
from consumers.outlets.report.descriptive import descriptive_tables
from consumers.outlets.report.early import early_alerts, early_moves
from consumers.outlets.report.forecasts import coefficient_cards, forecast_cards
from consumers.outlets.report.markup import Html, join, note, shown, tag
from consumers.outlets.report.measures import by_sector_and_ticker, jump_shares, over_time
from consumers.outlets.report.overnight import overnight
from consumers.outlets.report.rejections import rejection_tables
from stream.errors import InputError

FilePath = str | os.PathLike[str]

_SECTIONS = {
    "Measures": over_time,
    "Jump shares": by_sector_and_ticker,
    "Statistics": descriptive_tables,
    "Tests": rejection_tables,
    "Alerts": jump_alerts,
    "Early alerts": early_alerts,
    "Co-jumps": cojumps_by_sign,
    "Overnight": overnight,
    "Forecasts": forecast_cards,
    "Coefficients": coefficient_cards,
}


def report(
    source: FilePath, *, forecasts: FilePath | None = None, symbols: Sequence[str] = (),
    sectors: FilePath | None = None, coefficients: FilePath | None = None,
) -> str:  # fmt: skip
    """A store, or a file of daily measures, as an HTML page that needs no other file and no network."""
    symbols = [symbols] if isinstance(symbols, str) else symbols
    forecast_file, sector_file, coefficient_file = (
        Path(p) if p else None for p in (forecasts, sectors, coefficients)
    )
    contents = load(Path(source), forecast_file, symbols, sector_file, coefficient_file)
    if contents.daily.empty:
        raise InputError(f"{source} has no realized variance for these tickers.")
    sections = {title: cards for title, make in _SECTIONS.items() if (cards := make(contents))}
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    span = f"{contents.dates[0]:%Y-%m-%d} to {contents.dates[-1]:%Y-%m-%d}"
    header = tag(
        "header",
        tag("p", "jumpwatch report", class_="brand"),
        tag("h1", contents.name + (f": {', '.join(contents.symbols)}" if symbols else "")),
        note(f"{span} · {contents.settings}"),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
    )
    body = (
        tag("section", tag("h2", title), tag("div", *cards, class_="cards"), id=anchors[title])
        for title, cards in sections.items()
    )
    return _document(f"{contents.name} · jumpwatch report", header, tag("main", _totals(contents), *body))


def _totals(contents: Contents) -> Html:
    overall = jump_shares(contents, lambda frame: pd.Series(0, frame.index)).iloc[0]
    thin = f"{contents.n_thin:,} thin ones left out" if contents.n_thin else "none thin"
    if contents.n_thin == contents.n_ticker_days:
        thin = "all thin, so none was tested"
    tiles = [
        ("Tickers", len(contents.symbols), ",", f"{len(contents.dates):,} days"),
        ("Ticker-days", overall.days, ",.0f", thin),
        ("Jump days", overall.jump_days, ".1%", "of ticker-days, by the daily jump test (BNS)"),
        ("Jump variation", overall.jump_variation, ".1%", "of realized variance"),
    ]
    if alerts := contents.alerts:
        rate = len(alerts["jump"]) / contents.n_ticker_days
        tiles.append(("Alerts", len(alerts["jump"]), ",", f"{rate:.2f} a ticker-day"))
        gaps = alerts["overnight_jump"]
        others = {"Early alerts": early_moves(contents), "Overnight jumps": gaps[gaps.suspect.ne(True)]}
        for name, dates in ((name, rows.date) for name, rows in others.items() if len(rows)):
            rate = contents.rate(dates, dates.min() if name == "Early alerts" else contents.dates[0])
            tiles.append((name, len(dates), ",", f"{shown(rate, '.3f')} a ticker-day"))
        signs = distinct_cojumps(alerts["cojump"]).direction
        tiles.append(("Co-jumps", len(signs), ",", f"{(signs > 0).sum():,} up, {(signs < 0).sum():,} down"))
    shown_tiles = (
        tag("div", tag("dt", name), tag("dd", shown(value, pattern)), tag("dd", detail, class_="note"))
        for name, value, pattern, detail in tiles
        if np.isfinite(value)
    )
    return tag("dl", *shown_tiles, class_="totals")


def _document(title: str, *body: Html) -> str:
    style, script = ((files(__package__) / name).read_text("utf-8") for name in ("report.css", "report.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"{tag('title', title)}<style>{style}</style></head>\n"
        f"<body>{join(body)}<script>{script}</script></body></html>\n"
    )
