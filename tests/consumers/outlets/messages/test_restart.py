"""The whole program, killed while its receiver is down."""

import signal
import subprocess

import pandas as pd

from tests.consumers.outlets.support import Inbox, until
from tests.support import JUMPWATCH, cli


def test_every_alert_arrives_after_a_kill_with_the_receiver_down(tmp_path):
    bars, store = tmp_path / "bars.parquet", tmp_path / "store"
    market = "--tickers", 12, "--days", 8, "--jump-rate", 0.6, "--cojump-rate", 0.5, "--seed", 1
    cli("simulate", *market, "--out", bars)
    with Inbox(lambda body: (None, {})) as inbox:
        (tmp_path / "r.toml").write_text(
            f'[robot]\nwebhook = "{inbox.url}"\ngroup = false\ncooldown-minutes = 0\nsuspect = true\n'
        )
        command = ["run", bars, "--store", store, "--port", 0, "--receivers", tmp_path / "r.toml"]
        command += ["--alert-history", "--alert-gather-seconds", 0.1]
        # Paced from the sixth day, so that the kill comes with some days committed and some to come.
        paced = [*JUMPWATCH, *map(str, command), "--speed", "60", "--from", "2025-01-10T12:00"]
        with subprocess.Popen(paced, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                until(lambda: len(inbox.requests) > 1 and (store / "checkpoint.bin").exists(), 300)
            finally:
                process.send_signal(signal.SIGKILL)
        before_the_kill = len(pd.read_parquet(store / "jumps"))
        inbox.answer = lambda body: (200, {})
        cli(*command)
    jumps, cojumps = (pd.read_parquet(store / name)["id"].tolist() for name in ("jumps", "cojumps"))
    assert 0 < before_the_kill < len(jumps)
    assert sorted(body["id"] for body in inbox.taken) == sorted(jumps + cojumps)
