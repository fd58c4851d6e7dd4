"""Which messages a program gets of the tests' events, also where no move has them."""

import json

import pytest
from prometheus_client import CollectorRegistry

from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from tests.consumers.outlets.support import WHEN, cojump, jump, just_now, until, update

SECTORS = {"AAPL": "Tech", "MSFT": "Tech", "XOM": "Energy"}
LATER, MUCH_LATER = "2025-02-03T15:30:00Z", "2025-02-03T15:40:00Z"


@pytest.fixture
def send(tmp_path):
    """Run a process's worth of updates, and give the messages that it added to the file."""
    path, seen = tmp_path / "alerts.jsonl", []

    def run(*updates, calendar="XNYS", registry=None, **options):
        settings = AlertSettings(**{"alert_file": path, "alert_history": True} | options)
        link = "https://desk.example/jw"
        alerts = Alerts(settings, Calendar(calendar), tmp_path, SECTORS, link=link, registry=registry)
        for one in updates:
            alerts.publish(one)
        alerts.start()
        alerts.stop(drain_seconds=60)
        new = (
            [json.loads(line) for line in path.read_text().splitlines()][len(seen) :] if path.exists() else []
        )
        seen.extend(new)
        return new

    return run


def subjects(messages):
    return [message.get("symbol") or message["scope"] for message in messages]


def test_a_jump_reads_on_a_phone(send):
    [message] = send(update(jump("BRK.B", ret=-0.0202027)))
    assert message["id"] == f"jump/{WHEN}/BRK.B"
    assert message["title"] == "[replay] ▼ BRK.B down 2.0% in 5 minutes"
    assert "Price 101.50." in message["text"] and "10:25 EST" in message["text"]
    assert "7.5 times its usual move" in message["text"]
    assert message["link"] == "https://desk.example/jw/?view=ticker&symbol=BRK.B&date=2025-02-03"


def test_a_market_wide_move_is_one_message(send):
    jumps = [jump(f"T{n}", ret=0.01 + n * 1e-5) for n in range(300)]
    tests = [cojump(method="coexceedance"), cojump("Tech"), cojump()]
    [message] = send(update(*jumps), update(*tests))
    assert (message["scope"], message["method"], len(message["related"])) == ("market", "live", 302)
    assert "Alerted by themselves: T299 +1.3%" in message["text"]
    assert len(message["text"]) < 400
    # Nor does BLT at the close tell it again: not even after a restart.
    assert send(update(cojump(method="blt"), cojump("Energy", method="blt"))) == []


def test_blt_speaks_when_nothing_live_did(send):
    [message] = send(update(cojump(method="blt")))
    assert "Led by AAPL, MSFT" in message["text"]
    assert "at the close" in message["text"]


def test_a_sector_takes_in_only_its_own_tickers(send):
    sector, other = send(update(cojump("Tech"), jump("AAPL"), jump("XOM")))
    assert subjects([sector, *sector["related"], other]) == ["Tech", "AAPL", "XOM"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({}, {"AAPL", "XOM", "Tech"}),
        ({"alert_severity": "high"}, {"AAPL", "Tech"}),
        ({"alert_min_bp": 150}, {"XOM"}),
        ({"alert_symbols": ("MSFT",)}, {"Tech"}),
        ({"alert_sectors": ("Energy",)}, {"XOM"}),
        ({"alert_types": ("cojump",)}, {"Tech"}),
        ({"alert_suspect": True}, {"AAPL", "XOM", "Tech", "BAD"}),
    ],
)
def test_rules(send, rule, expected):
    rows = jump("AAPL"), jump("XOM", ret=-0.02, severity="medium"), jump("BAD", suspect=True)
    assert set(subjects(send(update(*rows, cojump("Tech", LATER)), **rule))) == expected


def test_a_watched_ticker_in_a_market_move_comes_with_its_cause(send):
    [message] = send(update(cojump(), jump("XOM"), jump("AAPL")), alert_symbols=("XOM",))
    assert subjects([message, *message["related"]]) == ["market", "XOM"]


def test_the_cool_down_holds_a_repeat_but_not_a_reversal_or_worse(send):
    assert len(send(update(jump("A"), jump("B"), jump("C")))) == 3
    repeats = jump("A", LATER), jump("B", LATER, ret=-0.01), jump("C", LATER, severity="critical")
    assert set(subjects(send(update(*repeats)))) == {"B", "C"}
    assert subjects(send(update(jump("A", MUCH_LATER)))) == ["A"]


def test_an_event_seen_before_is_not_sent_again(send):
    assert len(send(update(jump()), update(jump()))) == 1
    assert send(update(jump())) == []


def test_history_pages_nobody(send):
    rows = jump("OLD"), jump("NOW", just_now()), jump("SIMULATED", just_now(600))
    [message] = send(update(*rows), alert_history=False, calendar="24/7")
    assert message["title"].startswith("▲ NOW")


def test_blt_is_as_old_as_the_close_and_not_as_its_interval(send, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1738616460.0)  # a minute after that day's close
    assert subjects(send(update(cojump(method="blt"), jump("A", LATER)), alert_history=False)) == ["market"]


def test_each_receiver_has_its_own_rules(send, tmp_path):
    (tmp_path / "r.toml").write_text(f'[robot]\nfile = "{tmp_path}/robot"\ngroup = false\nmin-bp = 100\n')
    assert len(send(update(cojump(), jump("A"), jump("B")), receivers=tmp_path / "r.toml")) == 1
    assert subjects(map(json.loads, (tmp_path / "robot").read_text().splitlines())) == ["A", "B"]


def test_metrics_account_for_what_was_withheld(tmp_path):
    registry = CollectorRegistry()
    settings = AlertSettings(alert_file=tmp_path / "a", alert_history=True, alert_gather_seconds=0)
    alerts = Alerts(settings, Calendar(), tmp_path, {}, registry=registry)
    alerts.start()
    alerts.publish(update(jump(), jump(when=LATER), jump("BAD", suspect=True)))

    def value(name, **labels):
        return registry.get_sample_value(f"jumpwatch_{name}", {"receiver": "file"} | labels)

    until(lambda: not alerts.waiting() and value("alert_deliveries_total", outcome="delivered") == 1)
    assert [value("alerts_withheld_total", reason=r) for r in ("rule", "cooldown", "folded")] == [1, 1, 0]
    assert value("alert_queue_messages") == 0
    alerts.stop()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[a]\nslack = "http://h/SECRET"\nsevrity = "low"', "nearest valid one is 'severity'"),
        ('[a]\nslack = "http://h/SECRET"\nseverity = "grave"', "low, medium"),
        ('[a]\nslack = "hooks/SECRET"', "must be a URL"),
        ('[a]\nslack = "env:JUMPWATCH_UNSET"', "JUMPWATCH_UNSET is not set"),
        ('[a]\nslack = "http://h/SECRET"\nfile = "x"', "exactly one of"),
        ('[a]\nslack = "xoxb-SECRET"', "needs --slack-channel"),
        ('[a]\nslack = "http://h/SECRET"\nchannel = "#desk"', "goes with a bot token"),
        ('[a]\nfile = "x"\ntypes = ["early"]', "a type is one of jump"),
        ('[a]\nfile = "x"\ntypes = ["withdrawal"]', "nothing to send"),
        ('[a]\nfile = "x"\nlevel = "big"', "A level is major or all"),
        ('slack = "http://h/SECRET"', "must be a table"),
        ('[a]\nslack = "http://h/SECRET', "Cannot read the receivers"),
    ],
)
def test_a_bad_receivers_file_is_named_without_its_secrets(send, tmp_path, text, words):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=words) as error:
        send(receivers=tmp_path / "r.toml")
    assert "SECRET" not in str(error.value)


def test_without_a_receiver_nothing_is_written(tmp_path):
    alerts = Alerts(AlertSettings(alert_history=True), Calendar(), tmp_path, {})
    alerts.start()
    alerts.publish(update(jump()))
    alerts.stop(1)
    assert not list(tmp_path.iterdir())
