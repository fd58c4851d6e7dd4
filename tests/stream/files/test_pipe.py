"""A stop loses nothing that was taken from a pipe."""

import os
import threading
import time
from contextlib import closing

import pytest

from stream.files.live import read_stream
from stream.files.options import InputOptions
from stream.files.pipe import Pipe
from stream.support.prefetch import PATIENCE_SECONDS, Prefetch


def lines(count):
    return b"".join(
        b'{"symbol": "T%d", "timestamp": "2024-03-04T15:00:00Z", "close": 12.5}\n' % n for n in range(count)
    )


def taken_and_left(sent, slowed=lambda readings, stop: readings, pipe=Pipe, afterwards=b""):
    """The closes that come out of a pipe which stays open, and the bytes that are still in it."""
    stop, (out, into) = threading.Event(), os.pipe()
    os.write(into, sent)
    writer = threading.Thread(target=lambda: stop.wait() and os.write(into, afterwards))
    writer.start()
    readings = slowed(read_stream(pipe(out, stop), InputOptions()), stop)
    with closing(Prefetch(readings, stop, lossless=True)) as ahead:
        closes = [close for reading in ahead if reading for close in reading.bars.close]
    writer.join()
    os.close(into)
    with open(out, "rb") as rest:
        return closes, rest.read()


def stopped_while_parsing(readings, stop):
    for reading in readings:
        stop.set()
        time.sleep(2 * PATIENCE_SECONDS)
        yield reading


def test_a_batch_that_is_being_parsed_still_comes_out():
    assert taken_and_left(lines(3), stopped_while_parsing) == ([12.5] * 3, b"")


@pytest.mark.parametrize(("afterwards", "whole", "left"), [(b"5}\nnext", 3, b"next"), (b"", 2, b"")])
def test_a_line_that_has_begun_is_finished_and_never_used_in_part(afterwards, whole, left):
    found = taken_and_left(lines(3)[:-3], stopped_while_parsing, afterwards=afterwards)
    assert found == ([12.5] * whole, left)


def test_a_stop_between_two_reads_of_one_batch():
    first = lines(100)

    class StoppedAfterOneRead(Pipe):
        def read(self, size):
            data = super().read(len(first))
            self._stop.set()
            return data

    assert taken_and_left(lines(101) + b"next", pipe=StoppedAfterOneRead) == ([12.5] * 101, b"next")
