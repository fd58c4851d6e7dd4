"""A desk's books as its users meet them: in Python, messages, briefs, HTTP, the page and the report."""

import datetime as dt
import shutil
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from consumers.analysis import Analysis
from consumers.outlets.briefs.compose import Briefs
from consumers.outlets.briefs.due import Due
from jumpwatch.running.books import held_tickers
from jumpwatch.settings.remembered import stored_configuration
from tests.consumers.outlets.messages.receiving import Slack, lines_of, receivers
from tests.consumers.outlets.support import scrape, serving
from tests.markets import assert_same_tables, at, brownian, moved
from tests.support import cli

LAST, NEXT = "2024-03-13", "2024-03-14"
BARS = moved(brownian("ABCDEF", days=8), "A", at(f"{LAST} 11:00"), 1.16)
BARS = moved(BARS, "F", at(f"{LAST} 14:00"), 1.1)  # which nobody holds
HELD = "book,symbol,value\n<b>x,A,(4100000)\n<b>x,B,3e6\n<b>x,C,2e6\n<b>x,GONE,900000\n"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with a store, which ends before the next open, and the messages of its replay."""
    folder = tmp_path_factory.mktemp("book")
    (folder / "held.csv").write_text(HELD)
    (folder / "events.csv").write_text(
        f"timestamp,event,symbol\n{NEXT} 08:30,CPI,\n{NEXT} 07:00,earnings,B\n"
    )
    close = BARS[BARS.symbol == "B"].close.iloc[-1]
    early = {"symbol": "B", "timestamp": pd.date_range(at(f"{NEXT} 08:00"), periods=4, freq="min")}
    prices = close * np.array([1.01, 0.95, 0.95, 0.5])  # the last is a bad print
    pd.concat([BARS, pd.DataFrame(early).assign(open=prices, close=prices)]).to_parquet(
        folder / "bars.parquet"
    )
    with Slack() as plain, Slack() as large, Slack() as held:
        rules = f"""
            plain = {{slack = "{plain.url}", briefs = ["closing"]}}
            large = {{slack = "{large.url}", min-pnl = 500000, briefs = ["morning", "closing"]}}
            held = {{slack = "{held.url}", held = true}}
            robot = {{file = "{folder}/all.jsonl", types = ["all"]}}
        """
        flags = [
            "--positions",
            "held.csv",
            "--schedule",
            "events.csv",
            "--receivers",
            receivers(folder, rules),
        ]
        for _ in range(2):
            cli("replay", "bars.parquet", "--store", "out", "--alert-history", *flags, cwd=folder)
    return folder, plain, large, held


@pytest.fixture
def store(desk):
    return desk[0] / "out"


def test_only_a_receiver_that_selects_by_amounts_sees_any(desk):
    folder, plain, large, held = desk
    [move] = [title for title in large.titles if "A up" in title and "minute" in title]
    assert "short $4.1M, −$6" in move and not any("F up" in title for title in large.titles)
    [loss] = [text for text in large.posted if "has lost $" in text]
    assert "A: short $4.1M" in loss and "Left out: GONE (9% of the book)" in loss
    assert any("F up" in title for title in plain.titles) and not any(
        "F up" in title for title in held.titles
    )
    for receiver in (plain, held):
        assert any("A up" in title for title in receiver.titles)
        assert any("times its value at risk" in title for title in receiver.titles)
        assert not any(
            secret in text for text in receiver.posted for secret in ("$", "GONE", "held", "short")
        )
    sent = (folder / "all.jsonl").read_text()
    assert "book_loss" in sent and not any(secret in sent for secret in ("4100000", "4.1M", "GONE"))
    assert not any(line["type"] == "brief" for line in lines_of(folder / "all.jsonl"))


def test_each_receiver_gets_the_briefs_that_it_chose_once(desk, store):
    large = desk[2]
    counts = [
        [sum(f"{time} brief" in t for t in r.titles) for time in ("Morning", "Closing")] for r in desk[1:]
    ]
    assert counts == [[0, 8], [8, 8], [0, 0]]
    title, *lines = cli("brief", store).stdout.splitlines()
    assert title.startswith("Closing brief, Wed 13 Mar: <b>x −$6") and len(lines) <= 12
    said = "\n".join(lines)
    for part in (
        "A +1",
        "2 major moves",
        "times its value at risk: A −$6",
        "Left out: GONE",
        "Tomorrow's risk",
        "CPI",
    ):
        assert part in said
    assert any(lines[0] in text and "Tomorrow's risk" in text for text in large.posted)


def test_the_morning_brief(store):
    said = cli("brief", store, "--morning").stdout
    assert said.startswith("Morning brief, Thu 14 Mar: value at risk $")
    for part in (
        "Before the open: B −5.0%",
        "B −$150k",
        "07:00 earnings of B (held); 08:30 CPI",
        "its usual",
    ):
        assert part in said
    assert "Its days run from 2024-03-04" in cli("brief", store, "--date", "2024-03-09", status=2).stderr


def test_briefs_fall_due_by_the_clock(store):
    config = stored_configuration(store)

    def due(time, sent=()):
        clock = Due(
            Briefs(store, config.calendar, config.schedule, config.actions), by_clock=True, history=False
        )
        assert not clock.look(at(time).timestamp(), sent.__contains__)
        return [brief.id for brief in clock.look(at(time).timestamp(), sent.__contains__)]

    assert due(f"{LAST} 16:01") == [f"brief/{LAST}/closing"] and due(f"{NEXT} 09:15") == [
        f"brief/{NEXT}/morning"
    ]
    assert not due(f"{LAST} 16:01", [f"brief/{LAST}/closing"])
    assert not any(map(due, (f"{NEXT} 09:00", f"{NEXT} 09:31", f"{NEXT} 16:01", "2024-03-16 09:15")))


def test_python_gives_the_tables_risk_and_that_of_other_positions(store):
    with pytest.warns(UserWarning, match="leaves out GONE, 9%"):
        own = jumpwatch.book_risk(store)
    assert own.books.vol.item() == jumpwatch.read_store(store).book_risk.vol.iloc[-1]
    assert own.positions.contribution.sum() == pytest.approx(own.sectors.contribution.sum())
    with pytest.warns(UserWarning, match="no forecast for Z"):
        matrix = jumpwatch.covariance(store, ["D", "A", "Z"])
    assert matrix.Z.isna().all() and matrix.attrs["date"] == dt.date(2024, 3, 14)
    price = BARS[BARS.symbol == "A"].close.iloc[-1]
    other = jumpwatch.book_risk(
        store, pd.DataFrame({"symbol": ["D", "A"], "value": [7e5, None], "quantity": [None, -900]})
    )
    values = np.array([7e5, -900 * price])
    assert other.books.vol["main"] ** 2 == pytest.approx(values @ matrix.to_numpy()[:2, :2] @ values)
    record = jumpwatch.book_breaches(store).iloc[0]
    assert (record.days, record.breaches) == (7, 1) and 0.05 < record.kupiec_p < 0.06


def test_a_store_without_positions_has_the_same_covariance_and_can_be_given_some(desk, store, tmp_path):
    settings = {"store": tmp_path, "schedule": desk[0] / "events.csv"}
    before = BARS.timestamp < at(LAST)
    jumpwatch.replay(BARS[before], **settings)
    said = cli("brief", tmp_path).stdout
    assert "median ticker" in said and "risk" not in said
    shutil.copytree(tmp_path, plain := tmp_path.with_name("plain"))
    jumpwatch.replay(BARS[~before], **settings | {"store": plain})
    pd.testing.assert_frame_equal(jumpwatch.covariance(plain), jumpwatch.covariance(store))
    with pytest.warns(UserWarning, match="GONE"):
        later = jumpwatch.replay(BARS[~before], positions=desk[0] / "held.csv", **settings)
    whole = jumpwatch.read_store(store)
    assert later.book_risk.vol.tolist() == pytest.approx(whole.book_risk.vol[-2:].tolist())
    assert later.book_losses.id.tolist() == whole.book_losses.id.tolist()


def test_a_monitor_follows_an_edit_and_a_kill_loses_neither_version(tmp_path):
    def session(name, kill):
        (held := tmp_path / "held.csv").write_text("symbol,value\nA,-1000\n")
        cut = [BARS.timestamp.searchsorted(at(f"{LAST} {time}")) for time in ("11:30", "12:00")]
        monitor = jumpwatch.Monitor(store=tmp_path / name, positions=held)
        monitor.push(BARS[: cut[0]])
        assert monitor.book_pnl().pnl.item() == pytest.approx(-160, abs=15)
        held.write_text("symbol,value\nA,20000\n")
        monitor._runner._reloaded_at = 0.0  # it looks once a second
        monitor.push(BARS[cut[0] : cut[1]])
        assert monitor.book_pnl().pnl.item() == pytest.approx(3200, abs=300)
        if kill:
            monitor.__exit__(KeyboardInterrupt)
            shutil.rmtree(tmp_path / name / "book_losses")
            monitor = jumpwatch.Monitor(store=tmp_path / name)
        monitor.push(BARS[cut[1] :])
        monitor.finish()
        return jumpwatch.read_store(tmp_path / name)

    with patch("consumers.runners.local.LocalRunner._begin_commit"):
        whole, killed = session("whole", False), session("killed", True)
    assert len(whole.book_losses) == 1
    assert_same_tables(killed, whole)


def test_http(store):
    with serving(store, mode="stored") as server:
        matrix = server.http.get("/api/v1/covariance?symbol=B&symbol=A&symbol=Z").json()
        assert (matrix["date"], matrix["symbols"], matrix["left_out"]) == (NEXT, ["B", "A"], ["Z"])
        assert matrix["covariance"] == jumpwatch.covariance(store, ["B", "A"]).to_numpy().tolist()
        books = server.http.get("/api/v1/books").json()
        assert books["pnl"][0]["breach"] and books["breaches"][0]["breaches"] == 1
        assert len(server.http.get("/api/v1/book_risk?book=<b>x").json()["items"]) == 8
        metrics = scrape(server)
        assert metrics["book_value_at_risk", "<b>x"] == books["risk"][0]["value_at_risk_99"]
        assert metrics["book_pnl_left_out_ratio", "<b>x"] == pytest.approx(0.09)
        view = server.http.get(f"/view/book?date={LAST}").json()
        assert view["path"]["pnl"][-1] == pytest.approx(books["pnl"][0]["pnl"], rel=1e-4)
        assert view["correlations"]["symbols"] == ["A", "B", "C"]


def test_the_report_has_the_books_unless_it_is_of_some_tickers(store):
    page = jumpwatch.report(store)
    assert "&lt;b&gt;x: sources of risk" in page and "Left out: GONE" in page and "Kupiec" in page
    assert "sources of risk" not in jumpwatch.report(store, symbols=["A"])


def test_a_rebuild_takes_new_positions_and_a_workbook_takes_the_lists(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "out")
    jumpwatch.replay([], store=copy, rebuild=True, positions=pd.DataFrame({"symbol": ["C"], "value": [5]}))
    assert jumpwatch.book_risk(copy).books.gross.to_dict() == {"main": 5}
    cli("export", store, "book_risk", "--out", tmp_path / "risk.xlsx")
    assert pd.read_excel(tmp_path / "risk.xlsx").contributions[0].endswith(" null")


def test_a_feed_watches_what_is_held(tmp_path):
    (held := tmp_path / "held.csv").write_text(
        "date,symbol,value\n2020-01-02,OLD,1\n2021-01-04,B,1\n2021-01-04,A,-1\n"
    )
    assert held_tickers(Analysis(positions=held, benchmark="SPY")) == ["A", "B", "SPY"]
