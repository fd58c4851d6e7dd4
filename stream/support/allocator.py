"""Hands freed memory back to the system."""

import ctypes

import pyarrow as pa

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # only glibc has it, or needs it


def release_memory() -> None:
    """Call after a close. Its large temporaries leave holes that the allocators would keep for good."""
    pa.default_memory_pool().release_unused()
    if _trim is not None:
        _trim(0)
