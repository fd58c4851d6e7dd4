"""Damaged input gives bars, rejected records or an InputError, and nothing else."""

import io
import os
import random
from contextlib import suppress

import numpy as np
import pytest

from jumpwatch.settings.file import read_config
from stream.errors import InputError
from stream.files.history import OrderedBars
from stream.files.live import read_stream
from stream.files.options import InputOptions
from stream.files.side_tables.cells import parse_dates, parse_numbers
from stream.files.side_tables.read import read_table
from stream.files.side_tables.sectors import read_sectors
from tests.stream.files.columns.test_layouts import FORMS, spelled
from tests.stream.files.formats.test_containers import PACKED, PLAIN
from tests.stream.files.support import sample_bars, write

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "6"))
TOKENS = [
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ",;:.-+#{}[]\\/0159eZT'),
    *(
        text.encode()
        for text in ("\ufeff", "٣", "²", "9" * 30, "1e999", "nan", "null", "close", "time", "\\ud800", "\n\n")
    ),
]


def damaged(data, rng):
    data = bytearray(data.encode() if isinstance(data, str) else data)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at = rng.randrange(min(len(data), rng.choice([80, 200, 10**6])) + 1)
        token = rng.choice(TOKENS)
        data[at : at + rng.choice([0, len(token), len(token), 10, 10**6 * (rng.random() < 0.2)])] = token
    return bytes(data)


def check(readings):
    with suppress(InputError):
        for reading in readings():
            bars = reading.bars
            assert (np.isfinite(bars.close) & (bars.close > 0) & (bars.minute > 0)).all()
            assert ((bars.code >= 0) & (bars.code < len(bars.symbols))).all()
            assert all(record.reason and record.record.encode() is not None for record in reading.rejected)


def check_bars(tmp_path, data, options):
    path, settings = (
        write(tmp_path, data),
        InputOptions(**{"symbol": "X", "tz": "America/New_York"} | options),
    )
    check(lambda: OrderedBars([path], settings))
    check(lambda: read_stream(io.BytesIO(data), settings))


@pytest.mark.parametrize("form", FORMS)
def test_tables_of_bars(tmp_path, form):
    header, row, options = FORMS[form]
    rng = random.Random(form)
    for _ in range(ROUNDS):
        check_bars(
            tmp_path, damaged(header + spelled(sample_bars(rng.choice([1, 3, 60])), row), rng), options
        )


@pytest.mark.parametrize("kind", PACKED | PLAIN)
def test_containers(tmp_path, kind):
    rng = random.Random(kind)
    for _ in range(ROUNDS):
        data = damaged((PACKED | PLAIN)[kind], rng)
        check_bars(tmp_path, data, {})
        with suppress(InputError):
            read_table(tmp_path / "bars.csv")


def test_side_files(tmp_path):
    rng = random.Random(0)
    for _ in range(ROUNDS * 20):
        path = write(
            tmp_path, damaged("symbol;sector;date;rv\nA;Oil;13.01.2024;1,5\nB;Gas;14.01.2024;2,5\n", rng)
        )
        with suppress(InputError):
            assert all(read_sectors(path).values())
        with suppress(InputError):
            for column in read_table(path).columns:
                for parse in (parse_dates, parse_numbers):
                    with suppress(InputError):
                        assert len(parse(column)) == len(column)
        path = write(tmp_path, damaged('alpha = 0.01\nclosure = [2025-01-09]\n[input]\ntz = "UTC"\n', rng))
        with suppress(InputError):
            read_config(path, {"alpha": float, "closure": tuple[str, ...], "tz": str | None})
