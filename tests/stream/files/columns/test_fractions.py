"""Prices in 32nds and eighths."""

import json

import pytest

from stream.errors import InputError
from tests.stream.files.support import read, write


def closes(tmp_path, cells, as_json=False, **options):
    rows = [
        {"symbol": "X", "time": 1739543400 + 60 * i, "close": c, "volume": "1'200"}
        for i, c in enumerate(cells)
    ]
    lines = (
        map(json.dumps, rows)
        if as_json
        else [",".join(rows[0]), *(",".join(map(str, r.values())) for r in rows)]
    )
    result = read(write(tmp_path, "\n".join(lines)), **options)
    assert {bar[6] for bar in result.bars} == {1200}
    return [bar[5] for bar in result.bars], " ".join(result.warnings)


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["112'215", "112'310", "113'002"], [112 + 21.5 / 32, 112 + 31 / 32, 113 + 0.25 / 32]),
        (["99-16", "99-16+", "99-167"], [99.5, 99 + 16.5 / 32, 99 + 16.75 / 32]),
        (["118'08", "118'09.5", "119"], [118.25, 118 + 9.5 / 32, 119]),
        (["450'2", "1050'6"], [450.25, 1050.75]),
    ],
)
def test_fractions_are_read_and_named(tmp_path, cells, expected, as_json):
    found, warnings = closes(tmp_path, cells, as_json)
    assert (found, "fractions of a point" in warnings) == (expected, True)


def test_a_thousands_mark_is_told_apart(tmp_path):
    assert closes(tmp_path, ["11'215", "11'480", "11'199"]) == ([11215, 11480, 11199], "")
    with pytest.raises(InputError, match="--decimal 32nds or --decimal point"):
        closes(tmp_path, ["11'215", "11'210"])
    assert closes(tmp_path, ["112'215"], decimal="point") == ([112215], "")
    assert closes(tmp_path, ["11'160"], decimal="32nds") == ([11.5], "")
