"""Retention deletes files while requests read them."""

import pytest

from model_store.storage import tables
from stream.events import to_table
from tests.consumers.outlets.made_up import jump
from tests.consumers.outlets.support import serving


@pytest.mark.parametrize("fate", ["deleted", "damaged"])
def test_a_file_that_goes_between_the_listing_and_the_read_is_no_error(tmp_path, monkeypatch, fate):
    rows = [jump("OLD", "2025-01-02T15:05:00Z"), jump("NEW", "2025-02-03T15:05:00Z")]
    tables.merge_rows(tmp_path, "jump", to_table("jump", rows))
    old, read_file = tmp_path / "jumps" / "2025-01.parquet", tables.read_file

    def meanwhile(path, *more):
        if path == old:
            old.unlink() if fate == "deleted" else old.write_bytes(b"broken")
        return read_file(path, *more)

    with serving(tmp_path) as desk:
        monkeypatch.setattr(tables, "read_file", meanwhile)
        answer = desk.http.get("/view/tape", params={"date": "2025-01-02"})
    assert answer.status_code == (200 if fate == "deleted" else 500)
