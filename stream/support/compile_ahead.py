"""Shortens a first run: other processes compile the kernels that it will want last into Numba's cache.

A list names each kernel with its argument types, in the order of first use. The run works forwards and the
others backwards. A list that is out of date only wastes their time.
"""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, cast

MOST_PROCESSES = 2  # besides the run; each needs about 300 MB

_list: Path | None = None


def use(kernels: Path) -> None:
    """For a program that may start processes. Nothing happens until a listed kernel must be compiled."""
    global _list
    _list = kernels


def load_while(is_idle: Callable[[], bool]) -> None:
    """For a run that waits for its input: get the listed kernels ready meanwhile, one by one."""
    for name, arguments in json.loads(_list.read_text()).items() if _list else ():
        if not is_idle():
            return
        with suppress(Exception):  # the list may be out of date
            _compile(name, arguments)


def compiling(kernel: str, cache: str) -> None:
    global _list
    if _list is None:
        return
    with suppress(OSError):
        if kernel in json.loads(_list.read_text()):
            kernels, _list = _list, None
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            count = min(cores - 1, MOST_PROCESSES)
            for turn in range(count):
                _start([str(kernels), str(turn), str(count)], cache)


def _start(arguments: list[str], cache: str) -> None:
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, *arguments],
        cwd=Path(__file__).parents[2],  # so that it imports this copy, and nothing of the user's
        env=os.environ | ({"NUMBA_CACHE_DIR": str(Path(cache).absolute())} if cache else {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(process.wait)
    atexit.register(process.kill)


def described(kind: Any) -> Any:
    """One of Numba's types, as JSON."""
    from numba import types
    from numba.np.numpy_support import as_dtype

    if isinstance(kind, types.Array):
        dtype = as_dtype(kind.dtype)
        fields = dtype.descr if dtype.names else dtype.str
        return {"array": [fields, kind.ndim, kind.layout, not kind.mutable]}
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        return {
            "tuple": named and f"{named.__module__}:{named.__name__}",
            "of": [*map(described, cast(Any, kind))],
        }
    return str(kind)


def as_type(found: Any) -> Any:
    """The inverse of `described`."""
    import numpy as np
    from numba import from_dtype, types

    if isinstance(found, str):
        return from_dtype(np.dtype(found))
    if "array" in found:
        fields, *shape = found["array"]
        dtype = np.dtype(fields if isinstance(fields, str) else [*map(tuple, fields)])
        return types.Array(from_dtype(dtype), *shape)
    return types.BaseTuple.from_types([*map(as_type, found["of"])], found["tuple"] and _named(found["tuple"]))


def _compile(name: str, arguments: list[Any]) -> None:
    _named(name).compile(tuple(map(as_type, arguments)))


def _named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)


if __name__ == "__main__":
    _path, _turn, _count = sys.argv[1:]
    for _name, _arguments in [*json.loads(Path(_path).read_text()).items()][::-1][int(_turn) :: int(_count)]:
        _compile(_name, _arguments)
