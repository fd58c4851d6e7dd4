"""Helpers that tests of every package share."""

import gc
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, chdir
from pathlib import Path
from threading import current_thread, main_thread
from unittest.mock import patch

import pytest

from jumpwatch.cli import LOG_FORMAT, execute

ROOT = Path(__file__).resolve().parent.parent
JUMPWATCH = [sys.executable, "-m", "jumpwatch"]
QUICK = "JUMPWATCH_TESTS_QUICK"  # the variable that --quick sets


def shared(name):
    """A file of the real market data, which may not be redistributed and so may be absent."""
    _skip_if_quick()
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the real market data ({name}) is not beside this checkout")
    return path


def program(*names):
    """The path of a system program. Without it the test skips, except in CI."""
    _skip_if_quick()
    for name in names:
        if path := shutil.which(name):
            return path
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")


def _skip_if_quick():
    if os.environ.get(QUICK):
        pytest.skip("not in a quick run")


def cli(*args, status=0, process=False, **options):
    """Run the command line to its end, and check its exit status.

    It runs in this process, which saves a second or two of imports. It gets a process of its own with
    `process`, or with an option of `subprocess.run` other than `input`, `cwd` and `env`.
    """
    args = [*map(str, args)]
    if process or options.keys() - {"input", "cwd", "env"} or current_thread() is not main_thread():
        done = subprocess.run([*JUMPWATCH, *args], capture_output=True, text=True, timeout=600, **options)
    else:
        done = _in_this_process(args, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def _in_this_process(args, input="", cwd=".", env=None):
    with ExitStack() as stack:
        stdin, stdout, stderr = (
            stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8", errors="backslashreplace"))
            for _ in range(3)
        )
        stdin.write(input)
        stdin.seek(0)
        stack.enter_context(patch.multiple(sys, stdin=stdin, stdout=stdout, stderr=stderr))
        stack.enter_context(patch.dict(os.environ, env or {}, clear=env is not None))
        stack.enter_context(chdir(cwd))
        handler = logging.StreamHandler(stderr)
        handler.setFormatter(logging.Formatter(LOG_FORMAT))
        stack.enter_context(patch.object(logging.root, "handlers", [handler]))
        # Commands take over the signals and tune the collector.
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(gc.unfreeze)
        with pytest.raises(SystemExit) as ended:
            execute(args)
        for file in (stdout, stderr):
            file.seek(0)
        return subprocess.CompletedProcess(args, ended.value.code or 0, stdout.read(), stderr.read())


def wait_for(condition, seconds=90):
    """The first true value of `condition()`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value
