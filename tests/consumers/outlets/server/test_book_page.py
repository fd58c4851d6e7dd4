"""The Book page in a real browser."""

import pytest
from playwright.sync_api import expect

import jumpwatch
from tests.consumers.outlets.support import serving
from tests.markets import at, brownian, moved


@pytest.mark.filterwarnings("ignore:Book")
def test_it_shows_each_book_and_what_it_leaves_out(tmp_path, desks, page):
    (held := tmp_path / "held.csv").write_text(
        "book,symbol,value\n<i>a,A,-4100000\n<i>a,B,3e6\n<i>a,GONE,9e5\nb,C,5000\nc,GONE,1\n"
    )
    bars = moved(brownian("ABCD", days=6), "A", at("2024-03-11 11:00"), 1.16)
    jumpwatch.replay(bars, store=tmp_path / "out", positions=held)
    desk = desks(serving(tmp_path / "out", mode="stored"))
    page.goto(f"{desk.url}/?view=book")
    expect(page.locator(".tile").first).to_contain_text("<i>a, at the close−$6")
    expect(page.locator(".summary")).to_contain_text("Risk leaves out GONE, 11.3% of the book")
    expect(page.locator(".book tbody tr").first).to_contain_text("A −$4.1M")
    expect(page.locator(".map [title]")).to_have_count(4)
    expect(page.locator(".book canvas")).to_have_count(2)
    expect(page.get_by_text("breached on 1 of 5 days")).to_be_visible()
    page.get_by_label("Book", exact=True).select_option("c")
    expect(page.locator(".summary")).to_contain_text("100.0% of the book")
