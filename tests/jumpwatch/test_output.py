"""A monitor whose standard output is not read, is closed, or is full."""

import os
import subprocess
import threading
from contextlib import suppress

import pytest

from jumpwatch.running import output
from tests.markets import at, moved, walk
from tests.support import JUMPWATCH, wait_for

DAY = "2024-03-13"


@pytest.fixture(scope="module")
def bars(tmp_path_factory):
    """With a jump in the morning and another in the afternoon of their last day."""
    frame = walk(["AAPL", "MSFT", "SPY"], 8, "2024-03-04")
    frame = moved(moved(frame, ["AAPL"], at(f"{DAY} 10:31"), 1.05), ["MSFT"], at(f"{DAY} 14:31"), 1.05)
    path = tmp_path_factory.mktemp("output") / "bars.csv"
    frame.sort_values("timestamp").to_csv(path, index=False)
    return path


def full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n" * 4096)
    os.set_blocking(writing, True)
    return reading, writing


@pytest.mark.parametrize(
    ("fault", "said"), [("stalled", ""), ("closed", "Broken pipe"), ("full", "No space")]
)
def test_alerts_go_on_and_a_signal_ends_the_run(fault, said, bars, tmp_path):
    reading, writing = full_pipe()
    alerts, log = tmp_path / "alerts.jsonl", tmp_path / "log"
    flags = ["--store", tmp_path / "store", "--port", "0", "--alert-file", alerts, "--alert-history"]
    with open(reading, "rb") as reader, open("/dev/full", "wb") as full, log.open("wb") as errors:
        if fault == "closed":
            reader.close()
        process = subprocess.Popen(
            [*JUMPWATCH, "run", "-", *flags],
            stdin=subprocess.PIPE,
            stdout=full if fault == "full" else writing,
            stderr=writing if fault == "stalled" else errors,
        )
        os.close(writing)
        with process:
            try:
                threading.Thread(target=process.stdin.write, args=(bars.read_bytes(),), daemon=True).start()
                wait_for(lambda: alerts.exists() and '"symbol":"MSFT"' in alerts.read_text(), 240)
                process.terminate()
                assert process.wait(60) == 0
            finally:
                process.kill()
    assert "Traceback" not in log.read_text()
    assert log.read_text().count(f"Cannot write to standard output: {said}") == bool(said)


def test_a_reader_that_comes_back_is_told_what_it_missed(monkeypatch):
    monkeypatch.setattr(output, "MAX_WAITING_BYTES", 10)
    reading, writing = full_pipe()
    out = output.Output(writing, "standard output")
    for number in range(5):
        out.write(f"line {number}\n".encode())
    with open(reading) as reader:
        lines = filter(str.strip, reader)
        assert [next(lines)[:22] for _ in range(3)] == ["line 0\n", "line 1\n", "(3 lines were left out"]
        out.write(b"line 5\n")
        assert next(lines) == "line 5\n"
    os.close(writing)


def test_another_command_names_a_full_disk(bars):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*JUMPWATCH, "bars", bars], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.endswith("No space left on device.\n"), done.stderr
