"""The declaration of its events."""

import pyarrow as pa

from consumers.signals.move.wording import describe
from consumers.signals.signal import Metric, Signal
from model_store.book.tables import ON_MOVES
from stream.events import Column, Table
from stream.events.columns import (
    DAY,
    FLAG,
    ID,
    MINUTE_END,
    PRICE,
    REAL,
    SCHEDULED,
    SEVERITY,
    SUSPECT,
    TEXT,
    TEXTS,
    TIME,
    WHOLE,
    log_return,
)

_REALS, _WHOLES = pa.list_(REAL), pa.list_(WHOLE)

MOVE = Signal(
    Table(
        "move",
        "moves",
        "What a desk is told: a row each time a move begins or changes.",
        (
            ID,
            Column("move_id", TEXT, "The id of the move's first row."),
            Column("revision", WHOLE, "The row's number within its move, from 0."),
            DAY,
            Column("start", TIME, "When the move began."),
            Column(
                "end", TIME, "When its figures were taken. Only a row that had to wait is later than that."
            ),
            MINUTE_END,
            Column("number", WHOLE, "The row's number within its minute, from 0."),
            Column("kind", TEXT, "jump, run, day, gap, surge or halt; or digest, which names other moves."),
            Column("scope", TEXT, "ticker, market or a sector."),
            Column("symbol", TEXT, "The ticker, if the move is one ticker's."),
            Column("symbols", TEXTS, "The tickers that the row is about, largest move first."),
            Column("symbol_rets", _REALS, "Each one's return since the start.", "log return"),
            log_return("ret", "The scope's own return since the start."),
            Column("sigmas", REAL, "The size of that return.", "usual deviations"),
            log_return("market_ret", "The part of a ticker's return that the market explains."),
            log_return("own_ret", "The rest of a ticker's return."),
            log_return("previous_ret", "The return when the move was last news."),
            log_return("day_ret", "The return since the last close."),
            PRICE,
            Column("n_tickers", WHOLE, "How many of the market's or the sector's tickers have traded today."),
            Column("major", FLAG, "Whether the move is large enough to tell people."),
            Column("news", FLAG, "Whether the row deserves a message. In a storm it waits for a digest."),
            Column("notify", FLAG, "Whether the row sends a message under the default rules."),
            SEVERITY,
            Column(
                "status", TEXT, "early, confirmed, final or withdrawn. A surge or halt: ongoing or ended."
            ),
            SCHEDULED,
            SUSPECT,
            Column("note", TEXT, "A possible split, or the feed's reason for a halt."),
            Column("evidence", TEXTS, "The ids of the tests' events that belong to the move, oldest first."),
            Column("new_evidence", WHOLE, "How many of them this row added."),
            Column("volatility_ratio", REAL, "A surge's volatility over what was expected."),
            Column("cause", TEXT, "Of a halt: feed, limit, silence, circuit_breaker or unknown."),
            log_return("lead_ret", "The move just before a halt."),
            Column("count", WHOLE, "A halt's number among its subject's halts of the day."),
            Column("parts", TEXTS, "The newest row of each move in a digest, largest first."),
            Column("part_subjects", TEXTS, "Each part's ticker, sector or market."),
            Column("part_kinds", TEXTS, "Each part's kind."),
            Column("part_statuses", TEXTS, "Each part's status."),
            Column("part_rets", _REALS, "Each part's ret, a halt's lead_ret, or a surge's volatility_ratio."),
            Column("part_starts", _WHOLES, "Each part's start.", "minutes since 1970"),
            Column("part_ends", _WHOLES, "Each part's end.", "minutes since 1970"),
            Column("part_prices", _REALS, "The price of each part's ticker, now.", "price"),
            Column("part_day_rets", _REALS, "Its subject's return since the last close, now.", "log return"),
        ),
        key=("minute_end", "number"),
        subject=("symbol", "scope"),
        further=ON_MOVES,
    ),
    describe,
    ("kind",),
    counted=lambda row: row["revision"] == 0 and row["kind"] != "digest",
    metrics=(
        Metric(
            "move_news",
            "Times that a move became major, or was news again.",
            ("kind", "severity"),
            lambda row: row["news"],
        ),
        Metric("move_messages", "Messages under the default rules.", when=lambda row: row["notify"]),
        Metric(
            "last_major_move_timestamp_seconds",
            "End of the latest minute in which a major move was news. The scope of a ticker's is ticker.",
            ("kind", "scope", "direction"),
            when=lambda row: (
                row["news"] and not row["suspect"] and row["status"] not in ("withdrawn", "ended")
            ),
            type="time",
        ),
    ),
    label_values={"kind": ("jump", "run", "day", "gap", "surge", "halt")},
)
