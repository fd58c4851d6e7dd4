"""Messages that are about no market event."""

from consumers.outlets.messages.notice import Notice
from tests.consumers.outlets.messages.receiving import Slack, delivering, lines_of, receivers
from tests.consumers.outlets.support import until


def test_people_get_a_notice_once_whatever_their_rules_and_a_program_only_by_asking(tmp_path):
    text = f'[asks]\nfile = "{tmp_path}/asks"\ntypes = ["health"]\n[old]\nfile = "{tmp_path}/old"'
    notices = Notice("health", "stale", "No bars", fields={"age": 3}), Notice("brief", "monday", "The close")
    with Slack() as slack:
        text += f'\n[desk]\nslack = "{slack.url}"\nmute = ["brief"]'
        rules = {"alert_severity": "critical", "alert_symbols": ("A",)}
        for _ in range(2):
            with delivering(tmp_path, receivers=receivers(tmp_path, text), **rules) as alerts:
                for notice in notices:
                    alerts.announce(notice)
                until(lambda: not alerts.waiting())
    assert slack.titles == ["No bars"]
    assert [(line["id"], line["age"]) for line in lines_of(tmp_path / "asks")] == [("health/stale", 3)]
    assert not lines_of(tmp_path / "old")
