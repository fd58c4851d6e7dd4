"""Hands freed memory back to the system, and keeps the garbage collector from delaying alerts."""

import ctypes
import gc

import pyarrow as pa

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # only glibc has it, or needs it


def keep_pauses_short() -> None:
    """Call when a live run has started up. A collection stops every thread, so many small ones are better."""
    gc.freeze()  # later collections skip all that has been imported
    gc.set_threshold(5000, 5, 200)


def release_memory() -> None:
    """Call after a close. Its large temporaries leave holes that the allocators would keep for good."""
    pa.default_memory_pool().release_unused()
    if _trim is not None:
        _trim(0)
