"""The section on the desk's books: their record, and for the largest their outcomes and sources of risk."""

import datetime as dt

import pandas as pd
import pyarrow as pa

from consumers.outlets.report.charts import Series, line_chart
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, table
from consumers.signals.book.wording import left_out
from model_store.book.record import breach_record
from model_store.book.tables import BOOK_PNL, BOOK_RISK
from model_store.storage.tables import read_table
from stream.events import Event

_CHARTED, _LISTED = 4, 15
_AMOUNTS = ["pnl", "market_pnl", "own_pnl"]


def book_cards(contents: Contents) -> list[Html]:
    store = contents.store
    first, last = contents.dates[0].date(), contents.dates[-1].date()
    following = next(contents.calendar.sessions(last + dt.timedelta(1))).date
    if store is None or not (risks := read_table(store, BOOK_RISK.kind, following, following).to_pylist()):
        return []
    risks.sort(key=lambda row: -(row["vol"] or 0))
    columns = ["book", "date", *_AMOUNTS, "value_at_risk_99", "breach", "left_out", "left_out_share"]
    outcomes = read_table(store, BOOK_PNL.kind, first, last, columns=columns)
    days = dict(iter(outcomes.to_pandas().groupby("book")))
    cards = [_risk(risks), *([_record(outcomes, days)] if days else [])]
    for risk in (risk for risk in risks[:_CHARTED] if risk["vol"]):
        cards += [_outcomes(risk["book"], days[risk["book"]])] if risk["book"] in days else []
        cards.append(_contributions(risk))
    return cards


def _risk(risks: list[Event]) -> Html:
    names = "gross", "net", "vol", "value_at_risk_99", "expected_shortfall_99"
    rows = (
        [
            row["book"],
            *(_number(row[name]) for name in names),
            _number(row["beta"], ".2f"),
            left_out(row) or "",
        ]
        for row in risks
    )
    headers = ["Book", "Gross", "Net", "Deviation", "Value at risk", "Shortfall", "Beta", "Gaps"]
    title = f"Risk for {risks[0]['date']}"
    return card(
        title, "From close to close, at 99%, in the prices' currency.", table(headers, rows), wide=True
    )


def _record(outcomes: pa.Table, days: dict[str, pd.DataFrame]) -> Html:
    records, rows = {row["book"]: row for row in breach_record(outcomes)}, []
    for book, frame in days.items():
        record = records.get(book, {})
        tests = [_number(record.get(name), ".3f") for name in ("kupiec_p", "christoffersen_p")]
        lacking = {
            "left_out": sorted(set().union(*frame.left_out)),
            "left_out_share": frame.left_out_share.mean(),
        }
        sums = map(_number, frame[_AMOUNTS].sum(min_count=1))
        counts = (_number(record.get(name)) for name in ("days", "breaches"))
        rows.append([book, *sums, *counts, *tests, left_out(lacking) or ""])
    headers = [
        "Book",
        "Profit",
        "Market's part",
        "Own part",
        "Days",
        "Breaches",
        "Kupiec p",
        "Christoffersen p",
        "Gaps, on the mean day",
    ]
    explanation = "A breach is a loss beyond the value at risk. A small p: they are not 1 in 100, or cluster."
    return card("Profit, and the record of breaches", explanation, table(headers, rows), wide=True)


def _outcomes(book: str, days: pd.DataFrame) -> Html:
    scale, unit = (1e6, "millions") if days.pnl.abs().max() >= 2e6 else (1e3, "thousands")
    lines = [
        Series("Profit", days.pnl.to_numpy() / scale, "c0"),
        Series("Value at risk", -days.value_at_risk_99.to_numpy() / scale, "c3"),
    ]
    chart = line_chart([str(date) for date in days.date], lines, ",.1f")
    return card(f"{book}: risk and outcomes", f"Each day, in {unit}.", chart)


def _contributions(risk: Event) -> Html:
    parts = zip(risk["symbols"][:_LISTED], risk["amounts"], risk["contributions"], strict=False)
    rows = (
        [symbol, _number(value), Number(part), Number(part / risk["vol"], ".1%")]
        for symbol, value, part in parts
        if part is not None
    )
    explanation = f"The largest contributions to the deviation. {left_out(risk) or ''}"
    return card(
        f"{risk['book']}: sources of risk", explanation, table(["Ticker", "Value", "Risk", "Share"], rows)
    )


def _number(value: float | None, pattern: str = ",.0f") -> Number:
    return Number(float("nan") if value is None else value, pattern)
