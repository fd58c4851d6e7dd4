"""What people are sent when the roles work through a backlog, each at its own pace."""

import jumpwatch
from tests.consumers.outlets.messages.receiving import Slack, lines_of, titles_of_notify_rows


def test_slack_receives_the_rows_that_notify_on_a_backlog(kafka, tmp_path):
    bars = jumpwatch.simulate(tickers=12, days=9, jump_rate=0.4, cojump_rate=0.5, seed=1).bars
    jumpwatch.replay(bars, store=tmp_path / "replayed")
    kafka.publish(bars, "--partitions", 3)
    with Slack() as slack:
        flags = "--slack", slack.url, "--alert-file", tmp_path / "out", "--alert-history", "--until-end"
        kafka.start(*flags, store=tmp_path / "desk").succeeds()
    assert (
        slack.titles
        == titles_of_notify_rows(tmp_path / "desk")
        == titles_of_notify_rows(tmp_path / "replayed")
    )
    assert len(slack.titles) > 5
    assert {body["type"] for body in lines_of(tmp_path / "out")} == {"jump", "cojump"}
