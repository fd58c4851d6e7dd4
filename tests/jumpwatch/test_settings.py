"""All that follows from a setting's one declaration."""

import datetime as dt
import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest
import typer

import jumpwatch
from jumpwatch.cli import build_app
from jumpwatch.cli.options import COMMANDS
from model_store.storage.store import StoreInfo
from stream.support.flags import ANY, Settings, as_stored, declared, setting
from tests.markets import at, moved, walk
from tests.support import cli


@dataclass(frozen=True)
class Toy(Settings):
    size: int = setting(5, "", within=(1, 9))
    kinds: tuple[Literal["a", "b"], ...] = setting((), "", flag="kind")
    names: tuple[str, ...] = setting((), "", pairs=True)
    day: str | None = setting(None, "", may_change=True)
    file: Path | None = setting(None, "")
    careful: bool = setting(True, "", formerly=False)
    rate: float = setting(0.1, "", formerly=ANY)


def test_values_take_their_declared_types():
    toy = Toy(np.float64(3), "a", {"x": 1}, dt.date(2025, 1, 2), "~/f", None, 1)
    assert [*vars(toy).values()] == [3, ("a",), ("x=1",), "2025-01-02", Path.home() / "f", True, 1.0]
    assert (type(toy.size), type(toy.rate)) == (int, float)
    assert Toy(**vars(toy)) == toy


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"size": 10}, "--size must be 1 to 9, not 10"),
        ({"size": 2.5}, "size takes a whole number"),
        ({"kinds": ["a", "c"]}, "--kind must be a or b, not 'c'"),
        ({"careful": "no"}, "careful takes True or False"),
    ],
)
def test_a_wrong_value_is_named(given, message):
    with pytest.raises(jumpwatch.InputError, match=message):
        Toy(**given)


def test_what_a_store_from_before_a_setting_accepts():
    def go_on(**asked):
        return StoreInfo({}, {}).continued_with(StoreInfo(asked, {}), declared(Toy), "It").analysis

    assert go_on(size=5, kinds=[], day="any", careful=False, rate=0.7)["rate"] == 0.7
    with pytest.raises(
        jumpwatch.StoreError, match=r"--size 5 \(not 6\), --kind none \(not a\), --careful off"
    ):
        go_on(size=6, kinds=["a"], careful=True)
    assert Toy(**as_stored(Toy, {"size": 7})) == Toy(size=7, careful=False)


def test_a_real_store_that_lacks_a_setting(tmp_path):
    jumpwatch.replay(walk("AB", days=1), store=tmp_path)
    info = json.loads((tmp_path / "store.json").read_text())
    del info["analysis"]["trailing_minutes"], info["analysis"]["early_rate"]
    (tmp_path / "store.json").write_text(json.dumps(info))
    with pytest.raises(jumpwatch.StoreError, match=r"--trailing-minutes 60 \(not 30\)\."):
        jumpwatch.replay(walk("AB", days=2), store=tmp_path, trailing_minutes=30, early_rate=0.2)


@pytest.mark.parametrize("name", [name.replace("_", "-") for name in COMMANDS])
def test_help_is_a_screen_with_examples_and_help_all_has_every_flag(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, everything = cli(name, "--help").stdout.splitlines(), cli(name, "--help-all").stdout
    assert len(short) <= 45
    command = typer.main.get_command(build_app([name.replace("-", "_")])).commands[name]
    flags = {flag for p in command.params for flag in p.opts if flag.startswith("--")} - {"--help-all"}
    assert flags <= set(everything.replace(",", " ").split())
    examples = [shlex.split(line) for line in short if line.startswith(f"  jumpwatch {name}")]
    assert examples
    for words in examples:
        command.make_context(name, words[2:])  # raises unless it parses


def test_frames_stand_in_for_files(tmp_path):
    bars = moved(walk("AB", days=3), "A", at("2024-03-06 11:02"), 1.03)
    frames = {
        "schedule": pd.DataFrame({"timestamp": ["2024-03-06 11:02"], "event": "speech"}),
        "actions": pd.DataFrame({"symbol": ["B"], "date": "2024-03-05", "dividend": 0.5}),
        "positions": pd.DataFrame({"symbol": ["A"], "value": 1e6}),
        "covariates": pd.DataFrame({"date": ["2024-03-04", "2024-03-05"], "vix": [14.0, 15.0]}),
        "implied": pd.DataFrame({"symbol": "A", "date": ["2024-03-04", "2024-03-05"], "iv": 0.3}),
    }
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    found = jumpwatch.replay(bars, store=tmp_path / "store", **frames)
    expected = jumpwatch.replay(bars, **{name: tmp_path / f"{name}.csv" for name in frames})
    assert found.jumps.scheduled.tolist() == ["speech"] and len(found.book_pnl)
    for table in ("jumps", "daily", "forecasts", "book_pnl"):
        pd.testing.assert_frame_equal(found[table], expected[table])
