"""What holds for the rows of any day, however wild."""

import numpy as np
import pandas as pd
import pytest

from consumers.engine.pipeline import Engine
from stream.support.codec import pack, unpack
from tests.consumers.signals.move.market import OPEN, SECTORS, SYMBOLS, Day, moves_of
from tests.markets import Run, assert_same_tables, rough_market


def stormy():
    day, rng = Day(SECTORS, day_percent=10).gap(-0.05).gap(0.1, "K"), np.random.default_rng(3)
    for at in rng.integers(5, 385, 60):
        day.move(rng.choice([-1, 1]) * rng.uniform(0.01, 0.05), at, rng.integers(1, 5), rng.choice(SYMBOLS))
    day.move(-0.04, 200, 3).pause(203, 15).move(0.06, 60, 2, "A").pause(62, 5, "A")
    return day.scale(3, 260, 60).move(0.02, 330, 2, "ABCD")


@pytest.fixture(scope="module")
def storm():
    return stormy().run()


def test_a_storm_keeps_to_its_budget_and_is_told_to_its_end(storm):
    moves = moves_of(storm)
    messages = moves[moves.notify]
    assert moves.news.sum() > 40 and len(messages) <= 20 and (messages.kind == "digest").sum() > 5
    assert np.diff(messages["at"]).max() <= 60 and messages["at"].iloc[-1] == 390
    assert set(moves.kind) == {"jump", "run", "day", "gap", "surge", "halt", "digest"}


def test_no_major_move_goes_unnamed(storm):
    moves = moves_of(storm)
    parts = moves.parts[moves.notify].explode()
    named = set(moves.move_id[moves.notify | moves.id.isin(parts)])
    assert set(moves.move_id[moves.major]) == named
    for digest in moves.query("kind == 'digest'").itertuples():
        gathered = moves.set_index("id").loc[list(digest.parts)]
        assert set(gathered.symbols.explode()) == set(digest.symbols)
        assert list(gathered.who) == list(digest.part_subjects)


def test_rows_count_up_and_stay_major(storm):
    moves = storm.moves
    assert moves.id.is_unique and moves.symbols.map(len).min() > 0 and (moves.start <= moves.end).all()
    assert (moves.major == (moves.severity != "low")).all() and moves.major[moves.notify | moves.news].all()
    for move_id, rows in moves.groupby("move_id"):
        assert list(rows.revision) == list(range(len(rows))) and rows.id.iloc[0] == move_id
        assert rows.major.is_monotonic_increasing


def test_a_tickers_figures_are_those_of_its_bars(storm):
    bars = stormy().bars.pivot(index="timestamp", columns="symbol", values="close").ffill()
    runs = moves_of(storm).query("scope == 'ticker' and kind in ('jump', 'run') and at < 200 and since > 0")
    assert len(runs) > 20
    for row in runs.query("status != 'withdrawn' and symbol != 'A'").itertuples():
        start, end = (bars[row.symbol].asof(time - pd.Timedelta("1min")) for time in (row.start, row.end))
        assert row.ret == pytest.approx(np.log(end / start), abs=1e-6)
        assert row.end < row.minute_end or row.price == pytest.approx(end)


@pytest.mark.parametrize("run", ["storm", "rough"])
def test_every_event_of_the_tests_is_evidence_of_exactly_one_move(storm, run):
    run = storm if run == "storm" else Run(*rough_market())
    tables = (
        run.jumps,
        run.cojumps,
        run.early_jumps,
        run.early_cojumps,
        run.overnight_jumps,
        run.withdrawals,
    )
    events = [id for table in tables for id in table.id[table.date >= run.moves.date.min()]]
    added = [
        id for row in run.moves.itertuples() for id in row.evidence[len(row.evidence) - row.new_evidence :]
    ]
    assert sorted(added) == sorted(events) and len(events) > 50


def test_minute_by_minute_with_restarts_gives_the_same_rows(storm):
    day = stormy()
    run = day.started()
    for time, bars in day.bars.groupby("timestamp"):
        run.feed(bars)
        if (time - OPEN).seconds % (17 * 60) == 0:
            state, run.engine = pack(run.engine.state()), Engine(run.config)
            run.engine.restore(unpack(state, dict))
    assert_same_tables(run.finish(), storm, ["moves", "daily"])


def test_a_restart_may_take_a_sector_away():
    day = stormy()
    before = day.bars.timestamp < OPEN + pd.Timedelta(minutes=333)
    state, run = pack(day.started().feed(day.bars[before]).engine.state()), Run(day_percent=10)
    run.engine.restore(unpack(state, dict))
    assert moves_of(run.feed(day.bars[~before]).finish()).notify.any()
