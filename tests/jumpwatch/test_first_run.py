"""The kernels that a first run compiles ahead. `python -m tests.jumpwatch.test_first_run` lists them."""

import json
import os
import subprocess
import sys
from unittest.mock import patch

import pytest

from jumpwatch.cli.fast_start import KERNELS
from tests.support import ROOT

AHEAD = """
import json, os, sys
from pathlib import Path
from consumers.engine.ticker.timestamp_filter import _sift
from stream.support import compile_ahead
from consumers.engine.ticker.early import _fill_block
listed = json.loads(Path(sys.argv[1]).read_text())
compile_ahead.MOST_PROCESSES = 1
compile_ahead.use(Path(sys.argv[1]))
for kernel in (_sift, _fill_block):
    kernel.compile(tuple(map(compile_ahead.as_type, listed[f"{kernel.__module__}:{kernel.__name__}"])))
    print(len(kernel.stats.cache_hits))
    if kernel is _sift:
        os.wait()
"""


def as_used():
    """In a new process only, where no kernel has been called yet."""
    from numba.core.dispatcher import Dispatcher

    from consumers.engine.analysis import Analysis
    from jumpwatch.warm_up import run_engine
    from stream.support.compile_ahead import as_type, described

    compile_, calls, depth = Dispatcher.compile, {}, []

    def noting(kernel, arguments):
        if not depth:
            calls.setdefault(f"{kernel.__module__}:{kernel.__name__}", []).append(tuple(arguments))
        depth.append(kernel)
        try:
            return compile_(kernel, arguments)
        finally:
            depth.pop()

    with patch.object(Dispatcher, "compile", noting):
        run_engine(Analysis())
    lines = []
    # Numba's cache can mix up two forms of one kernel that two processes save at once.
    for name, [arguments, *other_forms] in calls.items():
        if not other_forms:
            text = json.dumps([*map(described, arguments)], separators=(",", ":"))
            assert tuple(map(as_type, json.loads(text))) == arguments, name
            lines.append(f'"{name}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def python(code, *arguments, **options):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, cwd=ROOT, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_list_is_up_to_date():
    used = python("from tests.jumpwatch.test_first_run import as_used; print(as_used())")
    assert json.loads(used) == json.loads(KERNELS.read_text()), __doc__


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="there is no second core to compile on")
def test_a_later_kernel_is_compiled_by_another_process(tmp_path):
    listed = json.loads(KERNELS.read_text())
    two = {name: types for name, types in listed.items() if name.endswith((":_sift", ":_fill_block"))}
    (tmp_path / "two.json").write_text(json.dumps(two))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(AHEAD, tmp_path / "two.json", env=env).split() == ["0", "1"]


if __name__ == "__main__":
    KERNELS.write_text(as_used())
