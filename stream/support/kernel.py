"""How the innermost loops are compiled. Every use of Numba goes through these decorators."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numba import config, njit
from numba.core import event
from numba.extending import register_jitable

from stream.support.private_folder import private_folder

Function = Callable[..., Any]

# An index of this type spares Numba its check for a negative one. Its sum with a signed integer is a float.
unsigned: Callable[[Any], Any] = np.uint64

# No kernel is passed as a function pointer, so none needs the C wrapper, which is slow to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """For a function that Python calls and that allocates nothing.

    Without `_nrt=False` Numba counts references to every array passed in a call, which for a small function
    costs several times its work.
    """
    return _cached(function, _nrt=False)


def allocating(function: Function) -> Function:
    """For a function that Python calls and that makes arrays."""
    return _cached(function)


def helper(function: Function) -> Function:
    """For a function that kernels call. Called from Python, it runs as Python.

    It is compiled without an entry for Python, and not again for each constant that it is given.
    """
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """For a small function that is copied into the kernels that call it."""
    return _cached(function, _nrt=False, inline="always")


def _cached(function: Function, **options: Any) -> Function:
    """Numba tries NUMBA_CACHE_DIR, the package's folder and the home folder. We go on to a temporary one."""
    options |= {"nogil": True, **_OPTIONS}
    with suppress(RuntimeError):
        return njit(cache=True, **options)(function)
    if folder := private_folder():
        config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return njit(cache=folder is not None, **options)(function)


class _Notice(event.Listener):
    """Numba tells of a compilation only when the cache lacks it."""

    given = False

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        package = str(function.__module__).partition(".")[0]
        if not self.given and package in ("jumpwatch", "consumers", "model_store", "stream"):
            self.given = True
            with suppress(OSError):
                print(
                    "jumpwatch is compiling its inner loops for this machine, which can take a minute. "
                    "Later runs reuse them.",
                    file=sys.stderr,
                    flush=True,
                )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
