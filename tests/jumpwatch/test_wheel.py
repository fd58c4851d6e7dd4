"""The package works when installed outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import urllib.request

import pytest

from tests.markets import walk
from tests.support import ROOT, wait_for


def sh(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_it_works(command, folder, env):
    walk().to_parquet(folder / "bars.parquet")
    assert "3 closed" in sh(*command, "replay", "bars.parquet", "--store", "out", cwd=folder, env=env)
    with (folder / "log").open("w") as log:
        demo = subprocess.Popen(
            [*command, "demo", "--port", "0"], cwd=folder, env=env, stdout=log, stderr=log
        )
    try:
        wait_for(lambda: " Market" in (folder / "log").read_text(), 240)
        url = re.search(r"http://\S+", (folder / "log").read_text())[0]
        assets = [
            path
            for path in (ROOT / "consumers/outlets/server/static").rglob("*")
            if path.suffix in (".js", ".css")
        ]
        assert b"<title>" in urllib.request.urlopen(url).read()
        for path in assets:
            served = urllib.request.urlopen(
                f"{url}/{path.relative_to(ROOT / 'consumers/outlets/server')}"
            ).read()
            assert served == path.read_bytes()
    finally:
        demo.terminate()
        demo.wait()


def test_the_wheel(tmp_path):
    """With this environment's dependencies, which spares CI a second installation."""
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "out", "build")
    )
    pip = [sys.executable, "-m", "pip", "--quiet"]
    sh(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    sh(*pip, "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl"))
    env = os.environ | {"PYTHONPATH": str(site)}
    where = (
        "import stream, model_store, consumers, jumpwatch; print(stream, model_store, consumers, jumpwatch)"
    )
    assert sh(sys.executable, "-c", where, cwd=tmp_path, env=env).count(str(site)) == 4
    assert_it_works([site / "bin" / "jumpwatch"], tmp_path, env)


@pytest.mark.long
def test_a_git_url_into_a_new_environment(tmp_path):
    sh(sys.executable, "-m", "venv", tmp_path / "env")
    sh(tmp_path / "env/bin/pip", "install", "--quiet", f"git+{ROOT.as_uri()}")
    assert_it_works([tmp_path / "env/bin/jumpwatch"], tmp_path, os.environ)
