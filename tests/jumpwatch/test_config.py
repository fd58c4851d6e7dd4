from pathlib import Path
from typing import Literal

import pytest

from jumpwatch.settings.file import read_config
from stream.errors import InputError

KNOWN = {
    "alpha": float, "interval": int, "bar_label": Literal["start", "end"], "closure": tuple[str, ...],
    "wide": bool, "symbol": str | None, "store": Path | None, "kafka_password": str | None, "host": str,
}  # fmt: skip


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    return read_config(tmp_path / "a.toml", KNOWN)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_people_write_them(tmp_path, encoding):
    text = 'Bar-Label =\xa0“End”\r\nclosure = 2025-01-09\r\nsymbol = "é"\r\n'
    text += '[kafka]\r\npassword = "x"\r\nwide = "no"\r\n'
    assert read(tmp_path, text, encoding) == {
        "bar_label": "end", "closure": ["2025-01-09"], "symbol": "é", "kafka_password": "x", "wide": False,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("intervall = 5", "'intervall'.*nearest valid one is 'interval'"),
        ("interval = 2.5", "whole number"),
        ('alpha = "1%"', "a number"),
        ('bar_label = "middle"', "start or end"),
        ('symbol = ["A", "B"]', "single value"),
        ("symbol = true", "in quotes"),
        ('store = "C:\\temp"', "single quotes"),
        ('host = "a"\n[kafka]\nhost = "b"', "twice"),
        ("symbol = AAPL", "line 1"),
        pytest.param("closure = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param("#" * (2 << 20), "larger", id="large"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
