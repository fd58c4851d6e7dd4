"""A quick start. Arrow would spend half a second importing what a replay never uses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

KERNELS = Path(__file__).with_name("kernels.json")  # see stream/support/compile_ahead.py


@contextmanager
def _hidden(module: str) -> Iterator[None]:
    """Importing it fails for now. Whatever really needs it later gets it."""

    class Finder:
        def find_spec(self, name: str, path: object = None, target: object = None) -> None:
            if name == module:
                raise ModuleNotFoundError(name=name)

    sys.meta_path.insert(0, finder := Finder())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


def load_arrow() -> None:
    """Arrow's first array imports pandas, only to see whether it was given a Series."""
    with _hidden("pandas"):
        import pyarrow

        pyarrow.array([])
