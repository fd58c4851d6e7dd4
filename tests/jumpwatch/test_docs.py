"""Each page's examples run in order from an empty folder, and its links lead somewhere.

`sh` blocks run a line at a time, and `python` blocks share one namespace. `sh kafka` needs a broker.
A block that names a file, as in `toml settings.toml`, is saved there. Other blocks are only shown.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, cli, wait_for

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```", re.M | re.S)
ENDLESS = re.compile(r"jumpwatch (demo|serve)|--stay")
PLAIN = re.compile(r"""jumpwatch( +([\w./:=,@-]+|'[^']*'|"[^"$`\\]*"))+""")  # nothing for a shell to do


def pages_where(wanted):
    return pytest.mark.parametrize("page", list(filter(wanted, PAGES)), ids=lambda page: page.name)


def has_examples(page):
    return any(language in ("sh", "python") for language, _, _ in BLOCK.findall(page.read_text()))


def needs_kafka(page):
    return "```sh kafka" in page.read_text()


def run(command, log):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"JUMPWATCH_PORT": "0", "PATH": path}
    endless = ENDLESS.search(command)
    if PLAIN.fullmatch(command) and not endless:
        cli(*shlex.split(command)[1:], env=env)
        return
    with log.open("w") as file:
        shell = ["bash", "-o", "pipefail", "-c", f"exec {command}" if endless else command]
        process = subprocess.Popen(shell, env=env, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    try:
        if endless:
            wait_for(lambda: "http://" in log.read_text() or process.poll() is not None)
            process.send_signal(signal.SIGTERM)
        assert process.wait(300) == 0, f"{command}\n{log.read_text()}"
    finally:
        process.kill()


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Does what a page's text says, as its reader would."""
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")

    def follow(text):
        namespace = {}
        for block in BLOCK.finditer(text):
            language, name, body = block.groups()
            if language == "sh":
                for command in filter(None, body.replace("\\\n", " ").splitlines()):
                    run(command, tmp_path / "log")
            elif name:
                assert name in text[: block.start()], f"A reader cannot see that this block is {name}."
                Path(name).write_text(body)
            elif language == "python":
                exec(body, namespace)

    return follow


@pages_where(lambda page: has_examples(page) and not needs_kafka(page))
def test_examples(page, follow):
    follow(page.read_text())


@pages_where(needs_kafka)
def test_kafka_examples(page, follow, broker, monkeypatch):
    monkeypatch.setenv("JUMPWATCH_TOPIC_PREFIX", page.stem)
    follow(page.read_text().replace("127.0.0.1:9092", broker.address))


@pages_where(bool)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], anchor


def test_the_readme_links_to_every_page():
    for page in PAGES[1:]:
        assert f"]({page.relative_to(ROOT)})" in PAGES[0].read_text()


def test_pages_and_headings_that_the_code_names_exist():
    for package in ("jumpwatch", "consumers", "model_store", "stream"):
        for source in (ROOT / package).rglob("*.py"):
            for heading, page in re.findall(r"(?:'([^']+)' in )?(docs/[\w/-]+\.md)", source.read_text()):
                assert f"# {heading}" in (ROOT / page).read_text(), source
