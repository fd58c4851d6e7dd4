import os
import re
import stat
import subprocess
import sys
import tempfile

import pytest

from stream.support.private_folder import private_folder
from tests.support import ROOT

KERNELS = """
__name__ = "consumers.example"
from stream.support.kernel import helper, kernel

@helper
def times(x, n):
    return x * n

@kernel
def total(x):
    return times(x, 2) + times(x, 3)

@kernel
def one():
    return 1
"""
RUN = """
import sys, example
sys.modules["consumers.example"] = example
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compiled:
    assert example.total(example.one()) == 5
print(*(e.data["dispatcher"].py_func.__name__ for _, e in compiled.buffer if e.is_start))
"""


def test_without_a_writable_home_the_first_run_says_that_it_compiles_and_the_second_does_not(tmp_path):
    (tmp_path / "example.py").write_text(KERNELS)
    (tmp_path / "tmp").mkdir()
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()  # not even root can make a folder inside a file
    env = {k: v for k, v in os.environ.items() if k not in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    env |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    first, second = (
        subprocess.run([sys.executable, "-c", RUN], cwd=tmp_path, env=env, capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.stderr.count("is compiling") == 1 and "Traceback" not in first.stderr
    assert first.stdout.split() == ["one", "total", "times"]  # a helper once, whatever constants it gets
    assert (second.stdout.split(), second.stderr) == ([], "")
    assert list((tmp_path / "tmp").glob("jumpwatch-cache-*/*/*.nbc"))


@pytest.mark.parametrize("fault", ["open to others", "a link", "a file", "another user's"])
def test_a_cache_folder_that_someone_else_could_fill_is_not_used(fault, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    user = os.geteuid() + (fault == "another user's")
    monkeypatch.setattr(os, "geteuid", lambda: user)
    usual = tmp_path / f"jumpwatch-cache-{user}"
    if fault == "a link":
        (tmp_path / "elsewhere").mkdir(0o700)
        usual.symlink_to(tmp_path / "elsewhere")
    elif fault == "a file":
        usual.touch(0o700)
    else:
        usual.mkdir()
        usual.chmod(0o777 if fault == "open to others" else 0o700)
    found = private_folder.__wrapped__()
    assert found.resolve() != usual.resolve() and stat.S_IMODE(found.lstat().st_mode) == 0o700


def test_every_kernel_is_declared_through_these_decorators():
    files = (f for p in ("jumpwatch", "consumers", "model_store", "stream") for f in (ROOT / p).rglob("*.py"))
    assert [f.name for f in files if re.search(r"\bn?jit\b", f.read_text("utf-8"))] == ["kernel.py"]
