"""A store remembers whether --cojump-alpha was given, which the first release did not."""

import json
import shutil
from pathlib import Path

import pytest

import jumpwatch
from tests.markets import walk

RELEASED = Path(__file__).parents[2] / "jumpwatch/stores/49730da.tar.xz"
BARS = walk("AB", days=1)


def remembered(store):
    return json.loads((store / "store.json").read_text())["analysis"]["cojump_alpha"]


@pytest.mark.parametrize(
    ("written", "given", "then"),
    [(0.01, None, None), (0.01, 0.01, 0.01), (0.05, None, 0.05), (0.05, 0.05, 0.05)],
)
def test_a_released_textbook_store_goes_on(tmp_path, written, given, then):
    shutil.unpack_archive(RELEASED, tmp_path / "old", filter="data")
    info = json.loads((tmp_path / "old/store.json").read_text())
    info["analysis"] |= {"preset": "textbook", "cojump_alpha": written}
    jumpwatch.replay(BARS, store=tmp_path / "new", preset="textbook")
    (tmp_path / "new/store.json").write_text(json.dumps(info))
    jumpwatch.replay(walk("AB", days=2), store=tmp_path / "new", cojump_alpha=given)
    assert remembered(tmp_path / "new") == then


def test_the_usual_level_may_be_spelled_out_unless_that_changes_results(tmp_path):
    for preset in ("adaptive", "textbook"):
        jumpwatch.replay(BARS, store=tmp_path / preset, preset=preset)
    jumpwatch.replay(BARS, store=tmp_path / "adaptive", cojump_alpha=0.01)
    with pytest.raises(jumpwatch.StoreError, match=r"--cojump-alpha unset \(not 0.01\)"):
        jumpwatch.replay(BARS, store=tmp_path / "textbook", cojump_alpha=0.01)


def test_a_mistyped_partner_is_named():
    with pytest.warns(UserWarning, match="when b has no bar"):
        daily = jumpwatch.replay(BARS, extras=["correlation:b", "correlation:B"]).daily
    assert daily["correlation:B"].notna().tolist() == [True, False]
