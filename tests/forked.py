"""The command line in a real process, forked from one that has done the imports and loaded the kernels.

That saves two seconds each time. It can be signalled and killed like any other.
"""

import atexit
import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])


class Forked:
    """Has what the tests use of `subprocess.Popen`."""

    def __init__(self, arguments, log, env=None):
        self.args = arguments
        place = os.getcwd(), dict(os.environ if env is None else env)
        self._process = _CONTEXT.Process(target=_run, args=(arguments, log, *place))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(arguments, log, cwd, env):
    from jumpwatch.cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    with open(log, "a") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    sys.argv = ["jumpwatch", *arguments]
    try:
        main()
    finally:
        atexit._run_exitfuncs()  # a forked process skips them, and one writes out the last words
