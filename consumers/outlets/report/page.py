"""The whole page."""

import base64
import datetime as dt
import hashlib
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from consumers.outlets.report.alerts import cojumps_by_sign, jump_alerts
from consumers.outlets.report.books import book_cards
from consumers.outlets.report.contents import load
from consumers.outlets.report.descriptive import descriptive_tables
from consumers.outlets.report.early import early_alerts
from consumers.outlets.report.forecasts import coefficient_cards, forecast_cards
from consumers.outlets.report.markup import Html, join, note, tag
from consumers.outlets.report.measures import by_sector_and_ticker, over_time
from consumers.outlets.report.moves import moves
from consumers.outlets.report.overnight import overnight
from consumers.outlets.report.rejections import rejection_tables
from consumers.outlets.report.summary import summary
from consumers.outlets.report.volatility_jumps import volatility_jumps
from stream.calendars.settings import parse_day
from stream.errors import InputError

FilePath = str | os.PathLike[str]

_SECTIONS = {
    "Measures": over_time,
    "Jump shares": by_sector_and_ticker,
    "Statistics": descriptive_tables,
    "Tests": rejection_tables,
    "Moves": moves,
    "Alerts": jump_alerts,
    "Early alerts": early_alerts,
    "Co-jumps": cojumps_by_sign,
    "Overnight": overnight,
    "Books": book_cards,
    "Forecasts": forecast_cards,
    "Coefficients": coefficient_cards,
    "Volatility jumps": volatility_jumps,
}


def report(
    source: FilePath, *, forecasts: FilePath | None = None, symbols: Sequence[str] = (),
    sectors: FilePath | None = None, coefficients: FilePath | None = None,
    start: dt.date | str | None = None, end: dt.date | str | None = None,
) -> str:  # fmt: skip
    """A store, or a file of daily measures, as an HTML page that needs no other file and no network.

    `start` and `end` are its first and last day.
    """
    symbols = [symbols] if isinstance(symbols, str) else symbols
    forecast_file, sector_file, coefficient_file = (
        Path(p) if p else None for p in (forecasts, sectors, coefficients)
    )
    contents = load(Path(source), forecast_file, symbols, sector_file, coefficient_file)
    if start or end:
        contents = contents.between(_day(start, "start"), _day(end, "end"))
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
    return document(f"{contents.name} · jumpwatch report", header, tag("main", summary(contents), *body))


def _day(day: dt.date | str | None, name: str) -> dt.date | None:
    return parse_day(str(day)[:10] if isinstance(day, dt.date) else day, name) if day else None


def document(title: str, *body: Html) -> str:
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
