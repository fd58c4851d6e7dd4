"""`pytest --quick` leaves out the tests in slow.txt, and those that need a broker, a browser or real data.

`pytest --record-slow` writes that list anew from a whole run. Until then a new test counts as quick.
"""

import os
from collections import Counter
from pathlib import Path

from tests.support import QUICK

SLOW = Path(__file__).with_name("slow.txt")
BUDGET_SECONDS = 75  # for all the quick tests, which two cores share
SLOW_SETUP_SECONDS = 2  # then the whole file is slow, or its next test would pay for the fixture

_seconds, _slow_files = Counter(), set()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="about a minute's worth of the tests")
    parser.addoption("--record-slow", action="store_true", help="list the tests that --quick leaves out")


def pytest_configure(config):
    if config.option.quick:
        os.environ[QUICK] = "1"


def pytest_collection_modifyitems(config, items):
    if config.option.quick:
        slow = set(SLOW.read_text().splitlines())
        config.hook.pytest_deselected(
            items=[item for item in items if slow.intersection(_names(item.nodeid))]
        )
        items[:] = [item for item in items if slow.isdisjoint(_names(item.nodeid))]


def pytest_runtest_logreport(report):
    file, test = _names(report.nodeid)
    _seconds[test] += report.duration
    if report.when == "setup" and report.duration > SLOW_SETUP_SECONDS:
        _slow_files.add(file)


def pytest_terminal_summary(config):
    if config.option.record_slow:
        slow, spent = set(_slow_files), 0
        for test, seconds in reversed(_seconds.most_common()):
            if _names(test)[0] not in _slow_files and (spent := spent + seconds) > BUDGET_SECONDS:
                slow.add(test)
        SLOW.write_text("".join(f"{name}\n" for name in sorted(slow)))


def _names(node):
    """Of its file, and of the test with all its cases."""
    return node.partition("::")[0], node.partition("[")[0].partition("@")[0]
