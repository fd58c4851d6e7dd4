"""The docs' Python examples and jumpwatch commands run, and their links lead somewhere."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import jumpwatch
from tests.support import ROOT, cli, wait_for

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page, language="sh"):
    text = "".join(blocks(page, language)).replace("\\\n", " ").replace(".venv/bin/", "")
    return [line for line in text.splitlines() if line.startswith("jumpwatch ")]


def pages_with(find):
    return pytest.mark.parametrize("page", [page for page in PAGES if find(page)], ids=lambda page: page.name)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The files that the docs speak of."""
    folder = tmp_path_factory.mktemp("examples")
    bars, _, sectors = jumpwatch.simulate(tickers=12, days=30, seed=1, jump_rate=0.3)
    names = {sectors.symbol[0]: "AAPL"}
    bars = bars.astype({"symbol": str}).replace({"symbol": names})
    bars.to_parquet(folder / "bars.parquet")
    sectors.replace({"symbol": names}).to_csv(folder / "sectors.csv", index=False)
    local = bars[bars.symbol == "AAPL"].assign(
        timestamp=lambda b: b.timestamp.dt.tz_convert("America/New_York").dt.tz_localize(None)
    )
    local.to_csv(folder / "AAPL.csv", index=False)
    jumpwatch.replay(bars, store=folder / "out")
    daily = jumpwatch.replay(jumpwatch.simulate(tickers=1, days=1100, seed=2, start="2019-01-02").bars).daily
    daily[["symbol", "date", "rv", "bpv", "rs_neg", "ret", "rq"]].to_csv(folder / "daily.csv", index=False)
    daily.assign(vix=1600 * daily.rv.rolling(9, min_periods=1).mean() ** 0.5)[["date", "vix"]].to_csv(
        folder / "vix.csv", index=False
    )
    cli("backtest", "daily.csv", "--out", "forecasts.csv", "--coefficients-out", "fits.csv", cwd=folder)
    return folder


@pytest.fixture
def folder(examples, tmp_path):
    return shutil.copytree(examples, tmp_path / "examples")


def run(command, folder):
    variables = {"JUMPWATCH_PORT": "0", "JUMPWATCH_ALERT_FILE": "alerts.jsonl"}
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    endless, log = "jumpwatch demo" in command or "--stay" in command, folder / "log"
    with log.open("w") as file:
        shell = ["bash", "-o", "pipefail", "-c", f"exec {command}" if endless else command]
        options = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
        process = subprocess.Popen(shell, cwd=folder, env=os.environ | variables, **options)
    try:
        if endless:
            wait_for(lambda: "http://" in log.read_text() or process.poll() is not None)
            process.send_signal(signal.SIGTERM)
        assert process.wait(300) == 0, f"{command}\n{log.read_text()}"
    finally:
        process.kill()


@pages_with(lambda page: blocks(page, "python"))
def test_python_examples(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), {})


@pages_with(commands)
def test_commands(page, folder):
    for command in commands(page):
        run(command, folder)


@pages_with(lambda page: commands(page, "sh kafka"))
def test_kafka_commands(page, folder, broker, monkeypatch):
    monkeypatch.setenv("JUMPWATCH_TOPIC_PREFIX", page.stem)
    for command in commands(page, "sh kafka"):
        run(command.replace("127.0.0.1:9092", broker.address), folder)


def test_the_settings_example(folder):
    [example] = blocks(ROOT / "docs/reference/settings.md", "toml")
    (folder / "example.toml").write_text(example)
    cli("replay", "bars.parquet", "--config", "example.toml", cwd=folder)
    assert "realized_kernel" in jumpwatch.read_store(folder / "live").daily


@pages_with(bool)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], anchor
