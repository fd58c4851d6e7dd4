import json
from dataclasses import replace

import numpy as np
import pytest

from consumers.signals.registry import TABLES
from stream.events import Rows, about, declare, to_events, to_table
from stream.support.codec import pack, unpack

COJUMP = Rows(
    "cojump",
    {
        "interval_end": np.array(["2025-02-03T15:25"], "datetime64[m]"),
        "date": np.array(["2025-02-03"], "datetime64[D]"),
        "method": np.array(["blt"], object),
        "scope": np.array(["market"], object),
        "direction": np.array([-1]),
        "statistic": np.array([np.nan]),
        "symbols": np.fromiter([["A", "B"]], object),
        "extra": np.array([1.5]),
    },
)


def test_an_event_is_json_with_an_id_and_nulls():
    [event] = json.loads(json.dumps(to_events("cojump", to_table("cojump", [COJUMP])), allow_nan=False))
    assert event["id"] == "cojump/2025-02-03T15:25:00Z/blt/-1/market"
    assert (event["statistic"], event["symbols"], event["extra"]) == (None, ["A", "B"], 1.5)


def test_rows_survive_the_codec():
    table = to_table("cojump", [COJUMP])
    assert to_table("cojump", [unpack(pack(COJUMP), Rows)]) == table


def test_rows_are_about_the_tickers_that_they_list():
    table = to_table("cojump", [COJUMP])
    assert (len(about(table, ["A", "B"])), len(about(table, ["C"]))) == (1, 0)
    assert len(about(table.drop_columns("symbols"), ["A"])) == 0


def test_a_declaration_that_cannot_work_is_refused():
    with pytest.raises(ValueError, match="clashes with jump in jumps"):
        declare(replace(TABLES["jump"], kind="leap"))
    with pytest.raises(ValueError, match="lacks the columns"):
        replace(TABLES["jump"], subject=("book",))
